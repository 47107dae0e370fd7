"""The `state` section: x and all that gives it its meaning."""

import math
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from ..data.history import History, history
from ..data.normalisation import Normalisation
from ..methods.base import RecursiveMethod
from ..methods.held import HeldFit
from ..numerics.arrays import Array
from ..numerics.delay_lines import DelayLines
from ..sample_loop import SampleLoop
from ..supervision.supervisor import Supervisor
from ..supervision.tracker import WARM_UP_HORIZONS, WARM_UP_ROWS
from ..validation.validated_fit import ValidatedFit
from .fits import LONGEST_DELAY, read_fit, write_fit
from .keys import array, fill, write_keys
from .recursion import is_a, read_recursion
from .values import Stored, by_signal

OUTPUT_FILTER = [array("mean_squares", 0), array("gains", 0, 1), array("corrections")]


def write_state(supervisor: Supervisor, loop: SampleLoop) -> dict[str, Any] | None:
    tracker, signals = supervisor.tracker, supervisor.signals
    if not tracker.recursions:
        return None
    scaling = tracker.recursions[0].normalisation
    centres, scales = [*scaling.u0, *scaling.y0], [*scaling.u_scale, *scaling.y_scale]
    held = zip(signals.outputs, tracker.validated_fits, supervisor.scales.outputs, strict=True)
    return {
        "revision": tracker.revision,
        "y0": dict(zip(signals.outputs, tracker.y0, strict=True)),
        "centres": by_signal(signals, centres),
        "scales": by_signal(signals, scales),
        "observers": [_write_observer(recursion) for recursion in tracker.recursions],
        # A model stays published while its output has no adopted fit.
        "fits": {name: write_fit(fit) for name, fit, now in held if fit is not now.validated},
        "memories": tracker.memories,
        "learning": supervisor.learning,
        "output_filter": write_keys(loop.output_filter, OUTPUT_FILTER),
    }


def read_state(state: Stored, parameters: Stored, supervisor: Supervisor, loop: SampleLoop) -> None:
    """If this release lays x out otherwise, the methods learn again, and the revision rises."""
    tracker, scales, signals = supervisor.tracker, supervisor.scales, supervisor.signals
    supervisor._follow(loop.sample)
    tracker.validated_fits = fits = _read_fits(state, supervisor)
    tracker.options = replace(tracker.options, feedthrough=not fits[0].best.lead)
    memories = state.get("memories", [math.inf] * len(fits)).each(len(fits))
    tracker.memories = [memory.number(1) for memory in memories]
    state.require(not any(map(math.isnan, tracker.memories)), "of known memories")
    learning = supervisor.learning and tracker.method.learns
    supervisor.learning = state.get("learning", learning).flag()
    if "output_filter" in state:
        fill(loop.output_filter, state["output_filter"], OUTPUT_FILTER)
    tracker.revision = state["revision"].whole(1)
    warm_up = WARM_UP_HORIZONS * max(fit.chosen.plant.horizon for fit in fits) + WARM_UP_ROWS
    past = _past_as_taken(supervisor, warm_up)
    normalisation = _read_normalisation(state, supervisor)
    recursions = tracker._make(fits, normalisation, past, scales.slowest.memory)
    observers = state["observers"].each(len(recursions))
    if not all(map(_take_layout, observers, recursions)):
        tracker.recursions = []
        tracker._build(fits, scales)
        return
    u, y = past.u.T.copy(), past.y.T.copy()
    first = max(len(u) - warm_up, 0)
    edges = [first, *(cut for cut in past.cuts if first < cut < len(u)), len(u)]
    for observer, own, recursion in zip(
        observers, parameters.each(len(recursions)), recursions, strict=True
    ):
        read_recursion(own, recursion)
        _read_model(observer, recursion)
        level = recursion.predictor.level if isinstance(recursion, HeldFit) else 0.0
        _fill_histories(recursion, u, y, edges)
        if isinstance(recursion, HeldFit) and ("predictor" in own or "model" in own):
            # The noise that it remembers must be measured from the stored level.
            np.asarray(recursion.predictor.coloured)[0] -= level - recursion.predictor.level
        # Even without learning, those rows have moved the levels and released their information.
        read_recursion(own, recursion)
        _read_model(observer, recursion)
        _read_estimates(observer, recursion)
    tracker.recursions = recursions
    tracker.y0 = [level.number() for level in state["y0"].named(signals.outputs)]


def _read_fits(state: Stored, supervisor: Supervisor) -> list[ValidatedFit]:
    """Those that the methods were last held against."""
    signals, scales, own = supervisor.signals, supervisor.scales, state.get("fits", {})
    adopted, fits = scales.validated_fits(), []
    for j, name in enumerate(signals.outputs):
        if adopted and name not in own:
            fits.append(adopted[j])
        elif fit := read_fit(own[name], len(signals.inputs), int(not scales.limits.feedthrough)):
            fits.append(fit)
    own.require(len(fits) == len(signals.outputs), "fits")
    own.require(len({fit.best.lead for fit in fits}) == 1, "of one lead")
    return fits


def _write_observer(recursion: RecursiveMethod) -> dict[str, Any]:
    observer, lines = recursion.observer, recursion.lines
    return {
        "delay": np.asarray(recursion.delay).tolist(),
        "terms": np.asarray(recursion.nb).tolist(),
        "A": observer.A,
        "B": observer.B,
        "C": observer.C,
        "D": observer.D,
        "constant": observer.drift,
        "process_noise": observer.process_noise,
        "x": observer.x,
        "x_scale": recursion.state_scale,
        "x_rest": observer.rest,
        "P": observer.P,
        "level": observer.level,
        "correction": observer.innovation,
        "filtered": recursion.filtered,
        "innovation": recursion.innovation,
        "past_inputs": _newest_first(lines.values, lines.head),
    }


def _read_normalisation(state: Stored, supervisor: Supervisor) -> Normalisation:
    signals, inputs = supervisor.signals, len(supervisor.signals.inputs)
    centres = np.array([each.number() for each in state["centres"].by_signal(signals)])
    state["centres"].require(np.isfinite(centres).all(), "finite")
    scales = np.array([each.positive() for each in state["scales"].by_signal(signals)])
    return Normalisation(centres[:inputs], scales[:inputs], centres[inputs:], scales[inputs:])


def _take_layout(stored: Stored, recursion: RecursiveMethod) -> bool:
    """Whether the method has the stored x's states and dead times, or can be given them."""
    delay = stored["delay"].wholes(recursion.inputs, LONGEST_DELAY)
    terms, states = stored["terms"].wholes(recursion.inputs), len(stored["x"].array(None))
    stored["A"].array(states, states)
    if is_a(recursion, "MeasuredState"):  # Its dead times come from rows that may be gone.
        scaling = recursion.normalisation
        recursion.delay = np.array(delay, dtype=np.int64)
        recursion.lines = DelayLines(scaling.u0, scaling.u_scale, max(delay) + 2)
    return (states, delay, terms) == (
        recursion.observer.states,
        tuple(np.asarray(recursion.delay).tolist()),
        tuple(np.asarray(recursion.nb).tolist()),
    )


def _read_model(stored: Stored, recursion: RecursiveMethod) -> None:
    observer = recursion.observer
    states, inputs, outputs = observer.states, observer.inputs, observer.outputs
    observer.A = stored["A"].array(states, states)
    observer.B = stored["B"].array(states, inputs)
    observer.C = stored["C"].array(outputs, states)
    observer.D = stored["D"].array(outputs, inputs)
    observer.drift = stored["constant"].array(states)
    observer.process_noise = stored["process_noise"].number(0)
    observer.rest = stored["x_rest"].array(states)
    observer.level = stored["level"].array(outputs)
    recursion.state_scale = stored["x_scale"].array(states)


def _past_as_taken(supervisor: Supervisor, wanted: int) -> History:
    """Hindsight has nothing after the newest two rows, so there the check of ranges holds."""
    window, slowest, ranges = (
        supervisor.scales.finest.window,
        supervisor.scales.slowest,
        supervisor.ranges,
    )
    means = slowest.scale.means if supervisor.tracker.method.seeded else None
    past = history(window, slowest.window, means, wanted, [])
    newest = np.asarray(window.rows)[:, : window.count].T[-2:]
    admitted = (newest >= np.asarray(ranges.low)) & (newest <= np.asarray(ranges.high))
    rows = np.vstack((past.u, past.y))
    rows.T[len(rows.T) - len(newest) :] = np.where(admitted, newest, np.nan)
    reports = supervisor.checks.reports
    if reports.late and not reports.feedthrough:  # The method has had a row that the window awaits.
        rows = np.column_stack((rows, np.r_[reports.last_u, np.asarray(reports.last_y)[:, 0]]))
    return History(rows[: window.inputs], rows[window.inputs :], past.cuts)


def _fill_histories(recursion: RecursiveMethod, u: Array, y: Array, edges: list[int]) -> None:
    first = edges[0]
    recursion.settle(u[first : first + 2][-1], y[first])
    for start, stop in pairwise(edges):
        recursion.relevel()
        # A method's own `replay` may fit it anew.
        RecursiveMethod.replay(recursion, u, y, start, stop, False)


def _read_estimates(stored: Stored, recursion: RecursiveMethod) -> None:
    observer, lines = recursion.observer, recursion.lines
    observer.x = stored["x"].array(observer.states)
    observer.P = stored["P"].array(observer.states, observer.states)
    observer.innovation = stored["correction"].array(observer.outputs)
    recursion.filtered = stored["filtered"].array(observer.outputs)
    recursion.innovation = stored["innovation"].array(observer.outputs)
    if is_a(recursion, "Ekf"):
        recursion.previous = np.array(observer.x)  # type: ignore[attr-defined]
    # Some of these are states, and in a long gap the window does not have them.
    past = stored["past_inputs"].array(lines.inputs, None)[:, : lines.depth]
    np.asarray(lines.values)[:, (lines.head + np.arange(past.shape[1])) % lines.depth] = past


def _newest_first(ring: Array, head: int) -> Array:
    values = np.asarray(ring)
    return np.concatenate((values[:, head:], values[:, :head]), axis=1)
