"""Say what holds a model back, and what a plant engineer can do about it."""

from collections.abc import Iterator

import numpy as np

from .description import Signals
from .fitting.window import Window
from .model import Reason
from .options import Options
from .trust.claim import Claim
from .trust.panel import Panel
from .trust.referee import Referee
from .trust.verdict import Verdict

# Samples after which a signal that has not changed is worth a word.
LONG_STILL = 50


def no_data(silent: list[str]) -> list[Reason]:
    text = f"{' and '.join(silent)} gave no usable reading lately."
    return [Reason("no_data", text)] if silent else []


def untested(panel: Panel, signals: Signals) -> list[Reason]:
    return [
        Reason(
            "no_data",
            f"Readings of {' or '.join(signals.inputs)} are lost so often that the model of"
            f" {output} cannot be checked. Mend the gaps, and keep the inputs moving.",
        )
        for referee, output in zip(panel.referees, signals.outputs, strict=True)
        if referee.blind
    ]


def explain(
    panel: Panel, claims: list[Claim], signals: Signals, options: Options, converged: bool
) -> list[Reason]:
    """Never empty unless `converged`."""
    found: list[Reason] = []
    if not converged or not all(claim.verdict.weights.all() for claim in claims):
        found += about_signals(panel.window, signals.inputs, signals.outputs)
    for j, (referee, output) in enumerate(zip(panel.referees, signals.outputs, strict=True)):
        about = (signals.inputs, output, options, signals.period)
        found += about_phase(referee, output)
        if referee.latest and referee.phase != "doubting" and not referee.coasting:
            found += about_data(referee.latest, *about)
        if claims and referee.verdict and referee.sound:
            found += about_claim(claims[j], *about)
    if not (found or converged):
        found.append(Reason("too_little_data", "More data with moving inputs is needed."))
    return list(dict.fromkeys(found))


def about_signals(window: Window, inputs: list[str], outputs: list[str]) -> Iterator[Reason]:
    """Inputs that never moved, and outputs that do not."""
    rows = np.asarray(window.rows)[:, : window.count]
    moved = False
    for name, signal in zip(inputs, rows, strict=False):
        read = signal[np.isfinite(signal)]
        if len(read) > 3 and np.ptp(read[3:]):
            moved = True
        elif not window.at_rest and len(read) and np.ptp(read):
            yield Reason(
                "step_at_start",
                f"{name} moved only at the very start. If the plant had settled before that, as in"
                " a step test, set estimator.starts_at_rest = true.",
            )
        elif len(read) and not np.ptp(read) and window.still + window.fresh >= LONG_STILL:
            yield Reason(
                "input_still", f"{name} has not moved. Step it up and down to show its effect."
            )
    for name, signal in zip(outputs, rows[len(inputs) :], strict=False):
        read = signal[np.isfinite(signal)][-2 * LONG_STILL :]
        lately = moved and window.still < len(read) - LONG_STILL // 2
        if lately and len(read) >= LONG_STILL and not np.ptp(read):
            yield Reason(
                "sensor_stuck",
                f"{name} stays at {read[-1]:g} although the inputs move. The sensor looks stuck.",
            )


def about_phase(referee: Referee, output: str) -> Iterator[Reason]:
    if referee.phase == "doubting":
        yield Reason(
            "checking",
            f"{output} has left its model. The next moves of the inputs will show whether the plant"
            " changed or only its load.",
        )
    elif referee.phase == "relearning":
        yield Reason(
            "relearning",
            f"The old model of {output} no longer fits, and is published until a new one is better."
            " Keep the inputs moving.",
        )


def about_data(
    verdict: Verdict, inputs: list[str], output: str, options: Options, period: float
) -> Iterator[Reason]:
    """Why even the best fit is not good enough, if it is not."""
    tolerance = options.tolerance
    at_once = (
        " If there is no controller, the input may act at once: set estimator.feedthrough = true."
    )
    for i in verdict.fed_back:
        yield Reason(
            "set_point_still",
            f"{inputs[i]} moves only in reply to the outputs, as under a controller whose set"
            " point never changes. Step the set point." + at_once * (not options.feedthrough),
        )
    if verdict.alike:
        names = " and ".join(inputs[i] for i in verdict.alike)
        yield Reason("inputs_alike", f"{names} move alike. Move each on its own.")
    for i, lag in verdict.repeating:
        yield Reason(
            "input_too_regular",
            f"{inputs[i]} repeats itself every {lag} samples, so its dead time could be longer by"
            f" as much. Vary the lengths of its moves, or set estimator.delay, in samples.",
        )
    for i in verdict.too_late:
        yield Reason(
            "wrong_delay",
            f"The dead time from {inputs[i]} to {output} is more than {options.max_delay} samples."
            " Raise estimator.max_delay, or use a longer period.",
        )
    if verdict.fed_back or verdict.alike or verdict.repeating or verdict.too_late:
        return
    if verdict.bound <= tolerance:
        if not verdict.mature:
            forgets = (options.memory or np.inf) < 1.4 * verdict.rows_needed * period
            yield Reason(
                "too_little_data",
                f"{output} needs about {_seconds(verdict.rows_needed * period)} of data with moving"
                f" inputs, and has {_seconds(verdict.rows * period)}."
                + " Raise estimator.memory."
                * forgets,
            )
        return
    bound = f"{100 * verdict.bound:.0f} %" if verdict.bound < 1 else "over 100 %"
    said = f"The error bound of {output} is {bound}"
    signal_to_noise = verdict.rows * verdict.response / verdict.best.fit.variance
    if verdict.rows > 300 and signal_to_noise < 100:
        yield Reason(
            "no_response",
            f"{output} shows no clear response to {' or '.join(inputs)}. Check that the signals"
            " belong together and that the actuator is on, or make larger moves. Under a"
            " controller, step the set point.",
        )
    elif verdict.bias < min(0.5 * tolerance, verdict.chance) or verdict.chance > 3 * verdict.bias:
        if verdict.blind > 0.85 * verdict.chance:
            advice = "the moves are too alike. Use steps, both short and long"
            yield Reason("input_too_regular", f"{said}: {advice}.")
        else:
            advice = "More data will narrow it, and larger or more frequent moves will do so sooner"
            yield Reason("uncertain", f"{said}. {advice}.")
    elif verdict.nonlinear >= max(verdict.lag, verdict.misfit):
        yield Reason(
            "nonlinear",
            f"{said}: its gain depends on the level, as when an actuator saturates. Keep to a"
            " narrower range, or raise estimator.tolerance.",
        )
    elif verdict.lag >= verdict.misfit:
        yield Reason("changing", f"{said}: the plant changes faster than it can be followed.")
    else:
        yield Reason(
            "misfit",
            f"{said}: no model of the allowed order and dead time fits. Look for a missing input,"
            " or raise estimator.max_delay or estimator.order.",
        )


def about_claim(
    claim: Claim, inputs: list[str], output: str, options: Options, period: float
) -> Iterator[Reason]:
    """Why the published model falls short of the best fit, or one of its paths of the rest."""
    verdict, tolerance = claim.verdict, options.tolerance
    best, chosen = verdict.best.fit.structure, verdict.chosen.fit.structure
    wrong = claim.wrong_delays() if options.delay != "auto" else []
    short = claim.bound > tolerance and claim.distance > min(verdict.bound, tolerance / 3)
    short &= verdict.bound <= tolerance or claim.distance > 2 * verdict.bound
    bound_by_settings = short and verdict.distances(verdict.chosen.plant)[0] > claim.distance / 2
    order_is_low = options.order != "auto" and best.order > chosen.order
    if bound_by_settings and options.delay != "auto" and not (wrong or order_is_low):
        wrong = [i for i, delay in enumerate(chosen.delay) if delay != best.delay[i]]
    for i in wrong:
        yield Reason(
            "wrong_delay",
            f"The data shows a delay of about {best.delay[i]} samples from {inputs[i]} to {output},"
            f' not {chosen.delay[i]}. Correct estimator.delay, or set it to "auto".',
        )
    if bound_by_settings and order_is_low and not wrong:
        yield Reason(
            "wrong_order",
            f"A model of order {chosen.order} does not fit {output}; the data asks for order"
            f' {best.order}. Raise estimator.order, or set it to "auto".',
        )
    elif short and not wrong and options.method != "auto":
        yield Reason(
            "method_off",
            f"Method {options.method} is too far from the best fit of {output}: it is biased or"
            ' slow on this data. Try estimator.method = "auto".',
        )
    for i, name in enumerate(inputs):
        if claim.bound <= tolerance < claim.path_bound(i) and verdict.weights[i]:
            yield Reason(
                "path_uncertain",
                f"The effect of {name} on {output} is too small to measure well. If it has one that"
                " matters, move it more.",
            )
    pulses = np.abs(np.diff(verdict.best.plant.steps(verdict.horizon), prepend=0.0))
    if verdict.bound <= tolerance and (pulses.max(axis=1) >= 0.9 * pulses.sum(axis=1)).all():
        yield Reason(
            "period_too_long",
            f"{output} settles within one period of {period:g} s, so its time constants cannot be"
            " seen. Sample it faster.",
        )


def _seconds(seconds: float) -> str:
    return f"{float(f'{seconds:.3g}'):,.12g} s"
