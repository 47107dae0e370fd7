"""Find out from the data how the signals come about: under a controller, by exception, at once.

The same rows show whether a valve sticks.
"""

from contextlib import suppress

import numpy as np

from ..data.control_law import control_law, usual_steps
from ..data.habits import deadband, habit
from ..data.moves import MoveDetector
from ..data.outliers import without_outliers
from ..data.reporting import ReportFilter
from ..data.window import USUAL_ROWS
from ..numerics.arrays import Array
from ..numerics.resumable import Resumable
from ..validation.feedthrough import direct_gains
from ..validation.stiction import stiction
from ..validation.validated_fit import ROUGH, ValidatedFit
from .scales import TimeScales

# Tuned. The checks are made after so many samples, and then whenever a quarter more have come.
FIRST_CHECK = 50
# Tuned. They look at the newest rows.
CHECKED_ROWS = 2000
# Tuned. An input is under a controller if a law leaves less than this share of its variance, or
# the second where a set point says that there is one.
GOVERNED, GOVERNED_WITH_SETPOINT = 0.1, 0.5
# Tuned. A valve counts as mended once so many tests in a row find no friction. One is too few,
# since a loop can rest within the band for a while.
CLEAN_TESTS = 3
VALVE_CHECKS = 3000  # Tuned. The most samples between two tests of a valve that sticks.
# Tuned. A direct effect under this share of a slow one is the controller's, or of no account.
LEAST_DIRECT = 0.05
CALM = 4  # Tuned. The dear checks are so many times rarer while a monitor can stand in for them.
# Tuned. A size that moves by less than this share stays, so that the reason's text does too.
SAME_SIZE = 0.2
FOLLOWED = 0.5  # Tuned. The share of a new size that is taken over.


class SignalChecks(Resumable):
    """Sets up `moves` and `reports` for the sample loop.

    `declared` says of each output whether it reports by exception. With None the data decides.
    """

    def __init__(self, inputs: int, outputs: int, states: int) -> None:
        self.moves = MoveDetector(inputs, outputs)
        self.reports = ReportFilter(inputs, outputs + states)
        self.declared: list[bool | None] = [False] * outputs
        self.by_exception = [False] * outputs
        self.governed = [False] * inputs  # Nothing but a controller has moved it lately.
        # For each input, the band of its valve or 0, and the clean tests since that was found.
        self.sticking = np.zeros((inputs, 2))
        self.due = FIRST_CHECK

    @property
    def bands(self) -> list[float]:
        return [float(band) for band in self.sticking[:, 0]]

    @property
    def on_change(self) -> list[bool]:
        pairs = zip(self.declared, self.by_exception, strict=True)
        return [found if declared is None else declared for declared, found in pairs]

    def check(self, scales: TimeScales, sample: int, feedthrough: bool | str) -> bool:
        """`feedthrough` is the option. True if the rows have a new meaning."""
        wait = min(max(sample // 4, FIRST_CHECK), USUAL_ROWS // 2)
        # The valves cost most, so a long run tests them at only some checks, and at its end.
        every = VALVE_CHECKS if any(self.bands) else 2 * VALVE_CHECKS
        # In open loop a trusted model's monitor would trip first.
        calm = scales.watching and not (self.moves.controlled or any(self.governed + self.bands))
        every *= CALM if calm else 1
        valves_due = sample < max(self.due, VALVE_CHECKS) or -sample % every < wait
        valves_due |= any(self.sticking[:, 1])
        self.due = sample + wait
        window = scales.finest.window
        u, y = without_outliers(window, CHECKED_ROWS)
        cuts = [cut - window.count + u.shape[1] for cut in window.cuts]
        cuts = [cut for cut in cuts if 0 < cut < u.shape[1]]
        y = y[: len(self.declared)]
        with suppress(ArithmeticError, np.linalg.LinAlgError):  # Data too degenerate to judge.
            if self._check_habits(scales, y) or (
                feedthrough == "auto"
                and (valves_due or not calm)
                and self._check_feedthrough(scales, u, y, cuts)
            ):
                scales.restart(feedthrough is True or self.reports.feedthrough)
                return True
            self._check_laws(scales, u, y, cuts)
            if valves_due:
                at_once = feedthrough is True or self.reports.feedthrough
                self._check_valves(*((u[:, :-1], y[:, 1:]) if at_once else (u, y)), cuts)
        return False

    def _check_valves(self, u: Array, y: Array, cuts: list[int]) -> None:
        for i, (band, clean) in enumerate(self.sticking.tolist()):
            others = [*u[:i], *u[i + 1 :]]
            if others and not (self.governed[i] or self.moves.limits[i, 0]):
                continue  # Among several inputs, only a controller's is known to drive a valve.
            tests = (stiction(u[i], output, cuts, others) for output in y)
            sizes = [test.size for test in tests if test is not None]
            if size := max(sizes, default=0.0):
                if band:  # One test can be far off, so the size follows it only in part.
                    size = band + (size - band) * FOLLOWED * (abs(size - band) > SAME_SIZE * band)
                self.sticking[i] = size, 0
            elif sizes and band:
                self.sticking[i] = (band, clean + 1) if clean + 1 < CLEAN_TESTS else (0, 0)

    def _check_habits(self, scales: TimeScales, y: Array) -> bool:
        window, found = scales.finest.window, False
        for j, output in enumerate(y):
            band, looks_so = deadband(output)
            self.by_exception[j] |= looks_so
            if not self.on_change[j]:
                scales.deadbands[j] = 0.0
            elif band:
                scales.deadbands[j] = band
            if not self.reports.habits[j] and habit(output):
                kept = np.asarray(window.rows)[window.inputs + j, : window.count]
                if seen := habit(kept):
                    kept[seen.made_up] = np.nan
                    self.reports.set_habit(j, seen.kind, seen.straight)
                    found = True
        return found

    def _check_feedthrough(self, scales: TimeScales, u: Array, y: Array, cuts: list[int]) -> bool:
        """A trusted model ends the question, since it would not fit with the wrong answer."""
        found, window = self.reports.feedthrough, scales.finest.window
        fits = [output.latest for output in scales.outputs]
        if found:
            wanted = not any(fit and (fit.fed_back or _starts_backwards(fit)) for fit in fits)
            wanted = wanted and not self.still_loop(scales)
        elif self.still_loop(scales) or all(
            map(_rules_out_feedthrough, (output.validated for output in scales.outputs))
        ):
            return False
        else:
            u, wanted = u.copy(), False
            u[:, cuts] = np.nan
            for j, (output, fit) in enumerate(zip(y, fits, strict=True)):
                direct = direct_gains(u[:, 1:], output[:-1])
                direct *= np.abs(direct) > LEAST_DIRECT * _slow_gains(scales, j)
                if fit and fit.shows_sign:  # Feedback has the sign opposite to the plant's.
                    direct *= direct * fit.best.plant.steps(fit.horizon)[:, -1] > 0
                elif self.moves.has_setpoint():
                    continue
                laws = (control_law(u[i], y, cuts) for i in np.flatnonzero(direct))
                wanted |= any(
                    not (law and law.unexplained < GOVERNED and law.integrates) for law in laws
                )
        if wanted != found:
            window.shift_outputs(1 if wanted else -1)
            self.reports.set_feedthrough(wanted)
            self.due += 0 if wanted else USUAL_ROWS
        return wanted != found

    def _check_laws(self, scales: TimeScales, u: Array, y: Array, cuts: list[int]) -> None:
        moves, was = self.moves, self.moves.controlled
        given = moves.has_setpoint()
        moved = scales.finest.window.setpoint_moved_at >= 0
        for i, signal in enumerate(u):
            law = control_law(signal, y, cuts)
            limit = GOVERNED_WITH_SETPOINT if given else GOVERNED
            holds = law is not None and law.unexplained < limit
            self.governed[i] = holds and law is not None and not law.departed
            # Until something moves the loop from outside, there is no better evidence to wait for.
            if law and holds and (law.departed or moved or moves.limits[i, 0]):
                moves.set_law(i, law.weights, law.limits)
                continue
            limits = usual_steps(signal) if given and moved else None
            if limits is None:  # A quiet spell is no sign that the controller is gone.
                blind = (
                    given
                    and not np.any(moves.laws[i])
                    and _largest_step(signal) < moves.limits[i, 0]
                )
                limits = np.array(moves.limits[i]) if blind else np.zeros(2)
            moves.set_law(i, np.zeros(moves.laws.shape[1]), limits)
        if moves.controlled != was:
            for group in scales.groups:
                np.asarray(group.window.excited)[:] = moves.excited
                group.suit_window()
            scales.news()

    def setpoint_still(self, scales: TimeScales) -> bool:
        """Whether set points are given, and none has moved within the data that is kept."""
        window = scales.slowest.window
        moved = 0 <= window.setpoint_moved_at >= window.fresh - window.count
        return self.moves.has_setpoint() and not moved

    def still_loop(self, scales: TimeScales) -> bool:
        """Whether the inputs are known to do nothing but answer the load."""
        return all(self.governed) and self.setpoint_still(scales)


def _slow_gains(scales: TimeScales, j: int) -> Array | float:
    """The size of each input's effect on one output, as the coarser time scales have seen it."""
    fits = (group.supervisors[j].validated for group in scales.groups[1:])
    plants = ((fit.chosen.plant, fit.rows) for fit in fits if fit and (fit.plain or fit.shows_sign))
    ends = [np.abs(plant.steps(min(plant.horizon, rows))[:, -1]) for plant, rows in plants]
    return np.max(ends, axis=0) if ends else 0.0


def _starts_backwards(fit: ValidatedFit) -> bool:
    """Whether the part that shows at once has the sign of feedback, and not the plant's."""
    steps = fit.best.plant.steps(fit.horizon)
    return fit.shows_sign and bool((steps[:, 0] * steps[:, -1] < 0).any())


def _largest_step(u: Array) -> float:
    return float(np.fmax.reduce(np.abs(np.diff(u)), initial=0.0))


def _rules_out_feedthrough(fit: ValidatedFit | None) -> bool:
    """A good fit that has a dead time for every input does."""
    return bool(fit and fit.bound < ROUGH and min(fit.best.fit.structure.delay) > 0)
