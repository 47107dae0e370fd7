"""The supervisors of all outputs at one time scale, and the window that they share."""

import math
from dataclasses import replace

import numpy as np

from ..data.outliers import without_outliers
from ..data.signals import Signals
from ..data.window import FIRST_PATIENCE, USUAL_ROWS, Window
from ..numerics.resumable import Resumable
from ..options import Options
from ..pem.limits import Limits
from ..validation.validated_fit import ValidatedFit
from .output import OutputSupervisor
from .time_scale import TimeScale

# Tuned. The limits of a window, whatever `memory` asks for, and without one.
FEWEST_ROWS, MOST_ROWS, MOST_USUAL_ROWS = 100, 32_000, 4 * USUAL_ROWS
# Tuned. A window holds this many horizons, and the second number where noise keeps the bound wide.
HORIZONS, NOISY_HORIZONS = 6, 40
CONTROLLED_HORIZONS = 120  # Tuned. About 30 moves of a set point, since each tells little.
CURVED_HORIZONS = 80  # Tuned. Each level of a curve needs moves of its own.
# Tuned. Rows that are left out would hide where a sticking valve stands, so fewer are.
STICKING_HORIZONS = 10
# Tuned. Noise does that once it takes this share of the tolerance.
NOISY = 0.6
# Tuned. A window grows until noise takes this share of the tolerance, from up to so many times it.
AIM, IN_REACH = 0.8, 2.0
# Tuned. An input has moved once it is this share of its range from where it last was.
LEAST_MOVE = 0.03
# Tuned. The rows that are kept after a move under a controller, until a model gives the horizon,
# and the fewest after that. The load alone drives the later ones, and they mislead.
CONTROLLED_PATIENCE, LEAST_PATIENCE = 400, 60
NEVER = 2**50


class OutputGroup(Resumable):
    """`limits` are in rows of this time scale."""

    def __init__(self, options: Options, signals: Signals, limits: Limits, first: bool) -> None:
        """Only the `first` windows of an estimator can start with the plant at rest."""
        outputs, stride = len(signals.outputs), limits.stride
        self.given_memory = options.memory and options.memory / signals.period / stride
        columns, at_rest = outputs + len(signals.states), first and options.starts_at_rest
        self.window = Window(len(signals.inputs), columns, self._capacity(0), at_rest)
        self.scale = TimeScale(self.window, outputs, stride)
        self.supervisors = [
            OutputSupervisor(self.window, j, limits, options.offset, options.tolerance)
            for j in range(outputs)
        ]
        self.publish()

    @property
    def stride(self) -> int:
        return self.scale.stride

    @property
    def memory(self) -> float:
        """In samples. It may be infinite, though the window is not."""
        rows = max(self.given_memory, 10) if self.given_memory else self.window.capacity
        return self.stride * rows

    def samples_of(self, fit: ValidatedFit | None, sample: int) -> list[list[int]]:
        """The first and last sample of each of a fit's stretches. `sample` is the latest."""
        stride, means = self.stride, self.scale.means
        waiting = (means.phase + 1 - stride // 2) % stride if means else 0  # For the next row.
        origin = sample + 1 - waiting - stride * self.window.elapsed(self.window.count)
        return [
            [max(round(origin + stride * start), 0), round(origin + stride * stop) - 1]
            for start, stop in (fit.spans if fit else ())
        ]

    def attend(self, effort: int) -> bool:
        """True if a supervisor's phase or validated fit changed."""
        judged = False
        for supervisor in self.supervisors:
            judged |= not supervisor.parked and supervisor.attend(effort)
        if judged:
            self.suit_window()
        self.publish()
        return judged

    def publish(self) -> None:
        """Tell the time scale which monitors to run, and when to call again."""
        working = [each for each in self.supervisors if not each.parked]
        self.scale.monitors = [each.monitor for each in self.supervisors]
        self.scale.due = min(
            (0 if each.run else each.schedule.due for each in working), default=NEVER
        )

    def restart(self, **limits: object) -> None:
        """Forget the models, and keep the data."""
        for supervisor in self.supervisors:
            supervisor.restart()
            supervisor.limits = replace(supervisor.limits, **limits)  # type: ignore[arg-type]
        self.publish()

    def suit_window(self) -> None:
        """Set how many rows are kept, and which, by what is known of the plant."""
        window = self.window
        working = [each for each in self.supervisors if not each.parked]
        fits = [each.validated for each in working if each.validated]
        watching = bool(working) and all(each.phase == "watching" for each in working)
        settles = all(fit.best.plant.settles for fit in fits)
        latest = [each.latest for each in working if each.latest and each.mixed]
        horizon, tolerance = longest_horizon(fits + latest), self.supervisors[0].tolerance
        noisy = any(NOISY * tolerance < fit.random_error < 1 for fit in fits)
        horizons = (
            CONTROLLED_HORIZONS if window.controlled() else NOISY_HORIZONS if noisy else HORIZONS
        )
        terms = [fit.terms.nonlinearity for fit in fits if fit.terms.nonlinearity]
        window.by_level = any(each.curved for each in terms)
        wanted = max(horizons, CURVED_HORIZONS * window.by_level) * horizon
        wanted = max([wanted, *(_rows_for_flag(fit, tolerance) for fit in fits)])
        window.capacity = self._capacity(min(wanted, MOST_USUAL_ROWS))
        if (
            any(actuator.band for each in terms for actuator in each.actuators)
            and window.controlled()
        ):
            window.patience = STICKING_HORIZONS * max(horizon, LEAST_PATIENCE)
        elif window.controlled():
            # A loop is often slower than its plant.
            window.patience = max(3 * horizon, LEAST_PATIENCE) if horizon else CONTROLLED_PATIENCE
        elif watching and settles and not window.by_level:
            window.patience = 3 * horizon // 2
        else:
            window.patience = max(3 * horizon, FIRST_PATIENCE)
        window.reach = max((fit.best.fit.structure.reach for fit in fits), default=LEAST_PATIENCE)
        if fits:
            u = without_outliers(window, outputs=False)[0]
            spans = np.fmax.reduce(u, axis=1, initial=-np.inf) - np.fmin.reduce(
                u, axis=1, initial=np.inf
            )
            window.least_move = np.fmax(LEAST_MOVE * spans, window.least_move if watching else 0.0)

    def _capacity(self, rows: int) -> int:
        wanted = self.given_memory or max(USUAL_ROWS, rows)
        return math.ceil(min(max(wanted, FEWEST_ROWS), MOST_ROWS))


def _rows_for_flag(fit: ValidatedFit, tolerance: float) -> int:
    """Noise falls as the root of the rows. 0 if that cannot bring the flag."""
    ratio = fit.random_error / (AIM * tolerance)
    return (
        int(min(ratio**2 * fit.rows, CONTROLLED_HORIZONS * fit.horizon)) if ratio < IN_REACH else 0
    )


def longest_horizon(fits: list[ValidatedFit]) -> int:
    """The longest that is worth believing, or 0."""
    return max((fit.horizon for fit in fits if fit.bound < 1), default=0)
