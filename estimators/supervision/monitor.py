"""Test each new sample against a frozen model.

Two tests run on the innovations e. Both are in Basseville and Nikiforov (1993), Detection of
Abrupt Changes.

- A geometric moving average (EWMA) chart of their variance: g += rate (e^2 - g).
- A score test, their "local approach", for a change along a probe p. With the forgetting factor f,
  S = f S + e p, Q = f Q + p^2 and V = f^2 V + p^2. The change is S / Q. If there is none,
  S^2 / V is var(e) times a chi-squared variable with one degree of freedom.
"""

import math

import numpy as np

from ..models.running_nonlinearity import RunningNonlinearity
from ..numerics.arrays import Array
from ..numerics.delay_lines import DelayLines
from ..numerics.resumable import CompiledResumable
from ..pem.running import RunningPredictor
from ..validation.validated_fit import ValidatedFit

# Tuned. The tests look back over about 1 / rate samples.
FAST_RATE = 1.0 / 30
SLOW_RATE = 1.0 / 250
# Tuned. The variance chart's limit is at least so many times the variance, and the worst value
# that it met in calibration.
VARIANCE_RATIO, VARIANCE_MARGIN = 2.5, 1.5
# Derived. Five standard deviations, squared: a chi-squared variable passes it once in 1.7 million.
SCORE_LIMIT = 25.0
# Tuned. A probe that has died away counts as this share of the usual response's power.
LEAST_POWER = 0.05
# Tuned. A statistic past this share of its limit is a warning, which dates the change.
WARNING = 0.5
# Tuned. A slow score past this share of its limit asks for a new fit, if the change is more than
# the model's bound. That bound is kept between these shares of the floor.
REFIT_SCORE, LEAST_REFIT, MOST_REFIT = 0.7, 0.1, 0.3
# Tuned. In limits of the variance chart: e^2 is an outlier past the first, and enters the chart
# as no more than the second.
OUTLIER, CLIPPED = 10.0, 4.0
# Tuned. Readings in a row that may be passed over as outliers. One more is an alarm.
WILD_RUN = 2
# Tuned. The calibration's own variance counts once it has more samples than this.
FEWEST_SAMPLES = 50
# Tuned. The level is a mean over so many horizons or samples, whichever is more. While a transient
# passes, it is a mean over one of so many parts of a horizon.
LEVEL_HORIZONS, LEVEL_SAMPLES, TRANSIENT_PARTS = 2, 100, 8
# Derived. A lag settles to 2 % in four time constants, so a horizon has that many.
TIME_CONSTANTS = 4.0
# Tuned. A move in a gap may have come up to so many samples early. Each adds so many times the
# peak of the pulse response to the slack.
MOST_EARLY, SLACK_PULSES = 5, 2.0
# Tuned. One tested reading makes up for this many untested ones.
TEST_WORTH = 10
# Tuned. The monitor is blind past so many untested horizons or samples, whichever is more. One gap
# costs up to two horizons.
BLIND_HORIZONS, BLIND_SAMPLES = 3.0, 100.0
# Tuned. A report by exception is overdue once the prediction is so many deadbands from the last.
OVERDUE = 3.0
MISSING = float("nan")


class InnovationMonitor(CompiledResumable):
    """Watches the size of the innovations e, and their correlation with two probes.

    The probes are the model's response and its faster part: what a change of gain or of speed
    would add. An alarm needs both a significant score and a change larger than `floor`, so that a
    model which is nearly right survives clean data. The limits are set above the worst seen on the
    model's own data, so that a plant's usual misfit raises none.
    """

    def __init__(self, validated: ValidatedFit, u0: Array, offset: bool, floor: float) -> None:
        fit, horizon = validated.best.fit, validated.horizon
        self.predictor = RunningPredictor(fit, 3)
        terms = validated.terms.nonlinearity
        self.nonlinearity = RunningNonlinearity(terms) if terms else None
        if terms:
            u0 = np.concatenate(
                [each.effect(u0[i : i + 1]) for i, each in enumerate(terms.actuators)]
            )
        self.lines = DelayLines(u0, np.ones(len(u0)), fit.structure.reach + 2)
        self.horizon, self.offset = horizon, offset
        self.level_rate = 1 / max(LEVEL_HORIZONS * horizon, LEVEL_SAMPLES)
        self.lag_rate = 1 - math.exp(-TIME_CONSTANTS / horizon)
        self.mean = self.lagging = self.unread_rate = 0.0
        # A lost input may have moved early. `slack` is what that could still add to the output.
        pulses = np.abs(np.diff(validated.best.plant.steps(horizon), prepend=0.0))
        self.pulse = SLACK_PULSES * pulses.max(axis=1)
        self.lost = np.zeros(len(u0), dtype=np.int64)
        self.slack = 0.0
        self.deadband, self.last_report = 0.0, MISSING  # Of an output that reports by exception.
        self.size = 0.0
        self.sums = np.zeros((4, 3))  # For each rate and probe: S, Q and V.
        self.variance, self.response = fit.variance, validated.response
        self.size_limit = self.score_limit = math.inf
        # Seen while calibrating: the samples, the sum of e e, and the worst statistics.
        # Once armed, `seen` is the balance that `account` keeps.
        self.seen = self.energy = self.worst_size = self.worst_score = 0.0
        self.calibrating = True
        self.held_off = self.age = self.wild_run = self.warning_run = 0
        self.tripped = self.refit_wanted = self._tested = False
        self.set_floor(floor, validated.bound)

    def set_floor(self, floor: float, bound: float) -> None:
        """`bound` is the model's own."""
        self.floor = floor
        self.refit_floor = min(max(bound, LEAST_REFIT * floor), MOST_REFIT * floor)
        if not self.calibrating:
            self.size_limit = max(
                VARIANCE_RATIO * self.variance,
                VARIANCE_MARGIN * self.worst_size,
                floor**2 * self.response,
            )

    def hold_off(self, samples: int) -> None:
        """Test nothing while a transient passes, and find the level anew."""
        self.held_off, self.age = samples, 0
        self.size = 0.0
        np.asarray(self.sums)[:] = 0.0
        self.wild_run = self.warning_run = 0
        self.tripped = self.refit_wanted = False

    def replay(self, u: Array, y: Array, start: int, stop: int) -> None:
        """Take rows u[k] and y[k] for k from `start` to `stop`."""
        for k in range(start, stop):
            self.take(u[k], y[k])

    def arm(self, bound: float, margin: float) -> None:
        """End the calibration."""
        if self.seen > FEWEST_SAMPLES:
            self.variance = max(self.variance, self.energy / self.seen)
        self.score_limit = max(SCORE_LIMIT * self.variance, margin * self.worst_score)
        self.calibrating, self.seen = False, 0.0
        self.set_floor(self.floor, bound)

    def tested(self) -> bool:
        """Whether the last reading was tested against the model."""
        return self._tested

    def account(self) -> bool:
        """Count the last reading, taken while the inputs moved. True if `blind` has changed.

        Each gap in an input stops the tests for a while, so frequent gaps stop them for good.
        The balance jumps to its end whenever it passes the limit, so that it does not flutter.
        """
        was_blind = self.blind()
        self.seen += TEST_WORTH if self._tested else -1
        self.seen = min(max(self.seen, -2 * self._most_untested()), 0.0)
        if self.blind() == was_blind:
            return False
        self.seen = 0.0 if was_blind else -2 * self._most_untested()
        return True

    def take_over(self, old: "InnovationMonitor") -> None:
        """The gaps that hindered the old monitor hinder this one too."""
        self.seen = old.seen * self._most_untested() / old._most_untested()
        if old.blind():
            self.held_off = old.held_off
            # The calibration was on untested rows, so it may have taken a change for noise.
            self.size_limit = min(self.size_limit, old.size_limit)
            self.score_limit = min(self.score_limit, old.score_limit)

    def blind(self) -> bool:
        """Whether so few readings could be tested lately that a change would have gone unseen."""
        return self.seen < -self._most_untested()

    def _most_untested(self) -> float:
        return max(BLIND_HORIZONS * self.horizon, BLIND_SAMPLES)

    def take(self, u: Array, y: float) -> bool:
        """Take the latest inputs and y(k). True if y is an outlier."""
        predictor = self.predictor
        if self.nonlinearity is None:
            self.lines.push(u)
        else:
            last = predictor.last_y if math.isnan(self.last_report) else self.last_report
            self.nonlinearity.push(self.lines, u, last)
        self._allow_for_guesses(u)
        e = y - predictor.predict(self.lines)
        e = math.copysign(max(math.fabs(e) - self.slack, 0.0), e)
        self.mean += (predictor.w - self.mean) * self.level_rate
        self.lagging += (predictor.w - self.lagging) * self.lag_rate
        gain = predictor.whiten(1, predictor.w - self.mean)
        speed = predictor.whiten(2, predictor.w - self.lagging)
        testing = not (self.held_off or self.tripped or predictor.guessing(self.lines))
        wild = testing and e * e > OUTLIER * self.size_limit
        if self.held_off:
            self.held_off -= 1
            self.age = min(self.age, self.horizon // TRANSIENT_PARTS)
        # The load moves on between readings, so a rare one counts for the time since the last.
        self.unread_rate += (1 - self.unread_rate) * self.level_rate
        rate = max(1.0 / min(self.age + 1, 1_000_000), self.unread_rate) if self.offset else 0.0
        if not math.isnan(y):
            self.age, self.unread_rate = min(self.age + 1, 1_000_000), 0.0
        predictor.correct(MISSING if wild else y, rate)
        self._tested = testing and not math.isnan(y)
        if not math.isnan(y):
            self.last_report = y
        elif testing and self.deadband > 0.0:
            overdue = math.fabs(predictor.predicted - self.last_report) - OVERDUE * self.deadband
            if overdue > 0.0 and overdue * overdue > self.size_limit:
                self._test(overdue, False, 0.0, 0.0)
        if self._tested:
            self.wild_run = self.wild_run + 1 if wild else 0
            self._test(e, wild, gain, speed)
        return wild and self.wild_run <= WILD_RUN

    def _allow_for_guesses(self, u: Array) -> None:
        self.slack = self.slack * (1 - self.lag_rate / 2) + 1e-100
        for i in range(self.lost.shape[0]):
            if math.isnan(u[i]):
                self.lost[i] += 1
            elif self.lost[i]:
                jump = math.fabs(self.lines.at(i, 0) - self.lines.at(i, 1))
                self.slack = max(self.slack, self.pulse[i] * jump * min(self.lost[i], MOST_EARLY))
                self.lost[i] = 0

    def _test(self, e: float, wild: bool, gain: float, speed: float) -> None:
        """`alarm` is the largest statistic, as a share of its limit."""
        self.size += (min(e * e, CLIPPED * self.size_limit) - self.size) * FAST_RATE
        alarm = max(self.size / self.size_limit, self.wild_run / (WILD_RUN + 0.5))
        for test in range(0 if wild else 4):
            forgetting = 1 - (FAST_RATE if test < 2 else SLOW_RATE)
            probe = speed if test % 2 else gain
            S = self.sums[test, 0] = forgetting * self.sums[test, 0] + e * probe
            Q = self.sums[test, 1] = forgetting * self.sums[test, 1] + probe * probe + 1e-200
            self.sums[test, 2] = (
                forgetting * forgetting * self.sums[test, 2] + probe * probe + 1e-200
            )
            score = S * S / self.sums[test, 2]
            self.worst_score = max(self.worst_score, score)
            change = math.fabs(S) / max(Q, LEAST_POWER * self.response / (1 - forgetting))
            alarm = max(alarm, min(score / self.score_limit, change / self.floor))
            if test >= 2 and score > REFIT_SCORE * self.score_limit and change > self.refit_floor:
                self.refit_wanted = True
        if self.calibrating:
            self.seen += 1
            self.energy += e * e
            self.worst_size = max(self.worst_size, self.size)
        self.warning_run = self.warning_run + 1 if alarm > WARNING else 0
        self.tripped = alarm > 1
