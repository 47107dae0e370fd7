"""Slow change, measured from a baseline. A tracking estimator hides it from its own residuals.

The test is a two-model test (Basseville and Nikiforov 1993, Detection of Abrupt Changes), on the
distance d between the baseline's step response and the present one. With their 95 % bounds taken
as independent, the plant has drifted once

    d - sqrt(bound_then^2 + bound_now^2) > threshold.

A gain, a slope or a time is tested alike, by a Wald test of its difference.
"""

import math
from copy import copy
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..models.coverage import Point
from ..models.transfer import Transfer, distances
from ..numerics.arrays import Array
from ..numerics.resumable import Resumable
from ..results import Baseline, Path
from ..validation.bounded_model import BoundedModel
from ..validation.validated_fit import ValidatedFit

# Tuned. The samples of a step response, however far apart two periods are.
_LONGEST_RESPONSE = 200_000
# Derived. A Gaussian error lies within so many standard deviations 95 % of the time.
SURE_SD = 2
# Tuned. The baseline is final once the threshold is so many times its bound.
FINAL_RATIO = 3
# Tuned. For hysteresis, an alarm clears within this share of the threshold, or within the whole
# threshold by this share of the margin of error.
CLEARING = 0.5
# Tuned. A figure is named once it has surely moved by the first share of the threshold, and raises
# the alarm alone at the second.
NAMED, ALARMING = 0.5, 2
# Tuned. Its path must have moved too, by this share of the threshold and this share of its margin.
PATH_MOVED, PATH_MARGIN = 0.25, 0.5
# Tuned. A gain within so many standard deviations of zero has no relative change.
NONZERO_SD = 5
# Tuned. A dead time has moved only if the step response has, by this share as much.
SHIFT_SHOWN = 0.5
# Tuned. The shares of its peak at which a step response has begun, is half way, and has risen.
RISE_MARKS = (0.05, 0.5, 0.8)
# Tuned. Periods that differ by less than this share are two measurements of one.
SAME_PERIOD = 0.01
# Tuned. A fit of fewer horizons may rest on a coincidence, and gives way to one of so many times
# its rows.
YOUNG, OUTGROWN = 8, 1.25
NEW_LEVEL = 0.03  # Tuned. So may a curve with a wider error at the baseline's level.
MOST_LEVELS = 8  # Tuned. Baselines are kept for so many operating points.
# Tuned. A backlash is known to this share of its size.
BACKLASH_ERROR = 0.25
# Derived. An error that lies in a quarter of the horizon is twice its root mean square there. It
# can move the start of a response by that share of the rise time.
EARLY_ERROR = 2.0


class Timing(NamedTuple):
    """Of a step response beside the baseline's."""

    later: float  # By so many samples.
    slower: float  # It rises by this share.
    rise_time: float  # The baseline's, in samples.


@dataclass(frozen=True, eq=False)
class Reference(Resumable):
    """What the baseline keeps of one output's bounded model."""

    plant: Transfer
    horizon: int
    weights: Array
    bound: float
    path_bounds: list[float]
    point: Point = ()  # The operating point, if it is known.
    shaped: bool = False  # Its fit had nonlinear terms.
    # With few rows, the fit's era and the rows at which a fit of that era replaces it.
    trial: tuple[int, ...] = ()

    @classmethod
    def of(cls, bounded: BoundedModel) -> "Reference":
        fit = bounded.validated
        bounds = [bounded.path_bound(i) for i in range(len(bounded.plant.num))]
        return cls(
            bounded.plant,
            bounded.validated.horizon,
            bounded.validated.weights,
            bounded.bound,
            bounds,
            bounded.validated.centre,
            bool(fit.terms.nonlinearity),
            _trial(fit),
        )


def _trial(fit: ValidatedFit) -> tuple[int, ...]:
    if fit.rows < YOUNG * fit.horizon:
        return fit.era, int(OUTGROWN * fit.rows)
    # However long the record, few of its rows may be at this level.
    return (fit.era, fit.rows + 1) if fit.curved and fit.level_error > NEW_LEVEL else ()


@dataclass(frozen=True, eq=False)
class Level(Resumable):
    """The baseline at one operating point."""

    references: list[Reference]
    baseline: Baseline
    began: int
    frozen: bool


class Drift(Resumable):
    """Holds the baseline, and says when the plant has surely left it or come back."""

    def __init__(self, threshold: float, period: float) -> None:
        self.threshold, self.period = threshold, period
        self.references: list[Reference] = []
        self.baseline: Baseline | None = None
        self.began = 0
        self.frozen = False
        self.others: list[Level] = []  # At other operating points, the last one used at the end.
        self.drifted = False
        self.settled = False  # This estimator has converged, now or before.

    def carried(self, sample: int) -> "Drift":
        """A copy for an estimator that begins after `sample`."""
        assert self.baseline
        twin = copy(self)
        twin.baseline = replace(self.baseline, sample=-1)
        twin.others = [
            replace(each, baseline=replace(each.baseline, sample=-1), began=0, frozen=True)
            for each in self.others
            if each.baseline.period == self.baseline.period
        ]
        twin.began, twin.settled = self.began - sample - 1, False
        return twin

    def adapt(self, ends: list[tuple[str, str]], threshold: float, period: float) -> None:
        """Make a `carried` baseline serve here. `ends` has the input and output of each path."""
        assert self.baseline
        if (known := [(path.input, path.output) for path in self.baseline.paths]) != ends:
            raise ValueError(f"the baseline is of other signals: {known}")
        self.began = round(self.began * self.period / period)
        self.threshold, self.period = threshold, period

    @property
    def levels(self) -> list[Level]:
        """The one in use is the last."""
        now = self.baseline and Level(self.references, self.baseline, self.began, self.frozen)
        return [*self.others, now] if now else self.others

    def use(self, index: int | None) -> None:
        """Measure from one of the `levels`, or with None from the next model that is offered."""
        levels = self.levels
        level = None if index is None else levels.pop(index)
        self.others = levels[1 - MOST_LEVELS :]
        self.references, self.baseline = (level.references, level.baseline) if level else ([], None)
        self.began, self.frozen = (level.began, level.frozen) if level else (0, False)

    def drop_outgrown(self, bounded_models: list[BoundedModel], sample: int) -> None:
        """Forget a baseline from few moves, if a fit of the same rows and more says otherwise."""
        if self.drifted or not self.baseline or self.baseline.sample < 0:
            return
        for old, new in zip(self.references, bounded_models, strict=True):
            fit = new.validated
            outgrown = old.trial and fit.era == old.trial[0] and fit.rows >= old.trial[1]
            still_young = (
                sample - self.baseline.sample < 3 * YOUNG * fit.horizon
            )  # Later, it may be drift.
            if outgrown and still_young and self._distances(old, new)[0] > old.bound + new.bound:
                self.references, self.baseline, self.frozen = [], None, False
                return

    def distance(self, bounded_models: list[BoundedModel]) -> float:
        """Of the worst output, over the baseline's horizon and with its weights."""
        return max(
            self._distances(*pair)[0] for pair in zip(self.references, bounded_models, strict=True)
        )

    def sharpen(
        self, bounded_models: list[BoundedModel], paths: list[Path], sample: int, memory: float
    ) -> None:
        """Offer a converged model as the baseline."""
        bound, self.settled = max(bounded.bound for bounded in bounded_models), True
        if self.baseline is None:
            self.began = sample
        else:
            known = max(reference.bound for reference in self.references)
            self.frozen |= known <= self.threshold / FINAL_RATIO or sample - self.began >= memory
            if (
                self.frozen
                or self.drifted
                or bound >= known
                or self.distance(bounded_models) > known
            ):
                return
        self.references = [Reference.of(bounded) for bounded in bounded_models]
        self.baseline = Baseline(sample, self.period, bound, paths)

    def check(
        self, bounded_models: list[BoundedModel], paths: list[Path]
    ) -> tuple[str, str] | None:
        """The type and text of an event, if one is due."""
        if self.baseline is None:
            return None
        far, near, moves, sure = False, True, [], False
        for j, (old, new) in enumerate(zip(self.references, bounded_models, strict=True)):
            distance, each = self._distances(old, new)
            margin = math.hypot(old.bound, new.bound) + self._grid_error(old)
            far |= self.threshold < distance - margin < math.inf
            near &= (
                distance + CLEARING * margin < self.threshold
                or distance < CLEARING * self.threshold
            )
            if self.baseline.sample < 0:  # The path that drifted may not have been learnt again.
                near &= bool(new.validated.weights[old.weights > 0].all())
            for i in range(len(old.plant.num)):
                index = j * len(old.plant.num) + i
                before, now = self.baseline.paths[index], paths[index]
                path_margin = math.hypot(old.path_bounds[i], new.path_bound(i))
                if not path_margin < 1:
                    continue
                where = f" from {now.input} to {now.output}" if len(paths) > 1 else ""
                was, is_now = self._steps(old.plant, new.plant, old.plant.horizon)
                # A tail beyond the baseline's horizon moves the figures, and not the response.
                moved = each[i] - PATH_MARGIN * path_margin > PATH_MOVED * self.threshold
                timing = _timing(was[i], is_now[i])
                for text, surely in self._moves(before, now, timing, path_margin):
                    # Neither shows much in the distance between step responses.
                    apart = text.startswith(("dead time", "backlash"))
                    if moved or apart:
                        moves.append(text + where)
                        sure |= surely and (each[i] > path_margin or apart)
        if (far or sure) and not self.drifted:
            self.drifted = True
            what = "; ".join(moves) or "the shape of its response has changed"
            away = f"{100 * self.distance(bounded_models):.0f} %"
            return "drift", f"The plant has drifted {away} from its baseline: {what}."
        if self.drifted and near and not moves:
            self.drifted = False
            return "drift_cleared", "The plant is back at its baseline."
        return None

    def _moves(self, old: Path, new: Path, timing: Timing, error: float) -> list[tuple[str, bool]]:
        """What moved, and whether that alone is enough for an alarm. `error` is of both responses.

        Fits of different order share out lag and dead time differently, so a time counts only if
        the step response itself starts or rises that way.
        """
        start, rise, rise_time = timing
        found, alone, period = [], ALARMING * self.threshold, max(self._periods())

        def compare(name: str, was: float, now: float, margin: float, least: float) -> None:
            surely = abs(now - was) - margin
            if surely > max(NAMED * self.threshold * abs(was), least):
                size = f"{100 * abs(now / was - 1):.0f} %" if was else f"{now:g} s"
                way = "up" if (now - was) * (was or 1.0) > 0 else "down"
                found.append((f"{name} {way} {size}", surely > alone * abs(was)))

        # A flow that answers only to changes has a gain near zero.
        if (
            old.gain
            and new.gain is not None
            and new.gain_sd
            and 0 < NONZERO_SD * (old.gain_sd or 0) < abs(old.gain)
        ):
            margin = SURE_SD * math.hypot(old.gain_sd or 0, new.gain_sd)
            compare("gain", old.gain, new.gain, margin, 0.0)
        if old.slope and new.slope is not None and old.error_bound and new.error_bound:
            margin = abs(old.slope) * math.hypot(old.error_bound, new.error_bound)
            compare("slope", old.slope, new.slope, margin, 0.0)
        if old.time_constants and new.time_constants and not old.resonances + new.resonances:
            was, now = old.time_constants[0], new.time_constants[0]
            sds = [path.time_constants_sd[0] or math.inf for path in (old, new)]
            if rise * math.copysign(1, now - was) > NAMED * self.threshold:
                rests = [path.dead_time + sum(path.time_constants[1:]) for path in (old, new)]
                traded = max((rests[0] - rests[1]) * math.copysign(1, now - was), 0.0)
                compare("time constant", was, now, SURE_SD * math.hypot(*sds) + traded, period)
        if old.backlash and new.backlash and new.backlash > old.backlash:
            margin = (BACKLASH_ERROR + error) * new.backlash
            compare("backlash", old.backlash, new.backlash, margin, 0.0)
        shift = new.dead_time - old.dead_time
        if shift and start * period / shift > SHIFT_SHOWN:
            (low, high), (new_low, new_high) = old.dead_time_range, new.dead_time_range
            margin = abs(shift) - max(new_low - high, low - new_high)
            margin += EARLY_ERROR * error * rise_time * period
            compare("dead time", old.dead_time, new.dead_time, margin, period)
        return found

    def _distances(self, old: Reference, new: BoundedModel) -> tuple[float, Array]:
        """An input that the new model has not seen move says nothing."""
        was, now = self._steps(old.plant, new.plant, old.horizon)
        return distances(now, was, old.weights * (new.validated.weights > 0))

    def _periods(self) -> tuple[float, float]:
        """The baseline's and the model's. Two measurements of one period count as the same."""
        assert self.baseline
        then, now = self.baseline.period, self.period
        return now if math.isclose(then, now, rel_tol=SAME_PERIOD) else then, now

    def _steps(self, old: Transfer, new: Transfer, horizon: int) -> tuple[Array, Array]:
        """Both step responses at the same times, over `horizon` of the baseline's samples."""
        then, now = self._periods()
        if then == now:
            return old.steps(horizon), new.steps(horizon)
        times = _shared_times(horizon, then, now)
        return _steps_at(times, old, then), _steps_at(times, new, now)

    def _grid_error(self, old: Reference) -> float:
        """The distance that half a period makes: two grids place a step no better than that."""
        then, now = self._periods()
        if then == now:
            return 0.0
        times = _shared_times(old.horizon, then, now)
        early = _steps_at(times + max(then, now) / 2, old.plant, then)
        return distances(early, _steps_at(times, old.plant, then), old.weights)[0]


def _shared_times(horizon: int, then: float, now: float) -> Array:
    """In seconds, on the coarser grid, since the coarser model says nothing of what is between."""
    span, spacing = min(horizon * then, _LONGEST_RESPONSE * now), max(then, now)
    return spacing * np.arange(max(math.ceil(span / spacing), 2), dtype=float)


def _steps_at(times: Array, plant: Transfer, period: float) -> Array:
    length = min(math.ceil(times[-1] / period) + 1, _LONGEST_RESPONSE)
    own_times = period * np.arange(length)
    return np.array([np.interp(times, own_times, step) for step in plant.steps(length)])


def _timing(old: Array, new: Array) -> Timing:
    times = []
    for size in (np.abs(old), np.abs(new)):
        times.append([int(np.argmax(size >= share * size.max())) for share in RISE_MARKS])
    (began, half, risen), (begins, half_now, rises) = times
    later = min(begins - began, half_now - half, key=abs)
    # A lag that was only traded for dead time leaves the half-way time where it was.
    shares = (rises - begins + 1) / (risen - began + 1) - 1, (half_now - half) / (half - began + 1)
    return Timing(later, min(shares, key=abs) * (shares[0] * shares[1] > 0), risen - began)
