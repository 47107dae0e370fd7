"""Say which part of an error bound keeps it above the tolerance, and what would narrow it."""

import math
from collections.abc import Iterator

from ..data.signals import Signals
from ..options import Options
from ..results import Reason
from ..validation.bounded_model import BoundedModel
from ..validation.validated_fit import ValidatedFit
from .situation import LoopSituation, OutputSituation
from .wording import duration, error_figure

# Tuned. After so many rows, a response of under so many noise variances in all is none.
ENOUGH_ROWS, CLEAR_RESPONSE = 300, 100
# Tuned. One part of the bound leads if it is this share of the random error, and the random error
# leads if it is the second factor above the bias.
LEADING, FAR_ABOVE = 0.85, 3.0
# Tuned. A wider bound is of no use to a controller, so no such tolerance is suggested.
WIDEST_TOLERANCE = 0.4
# Derived. A full window drops a sixteenth of its rows at a time.
FULL = 0.9
_OF_MOVES = ("uncertain", "input_too_regular", "misfit")  # A loop left alone gives these too.


def about_bound(
    now: BoundedModel,
    output: OutputSituation,
    loop: LoopSituation,
    signals: Signals,
    options: Options,
) -> Iterator[Reason]:
    """Why even the best fit is not good enough, if it is not."""
    fit, tolerance, name = now.validated, options.tolerance, output.name
    if fit.bound <= tolerance:
        if not fit.mature:
            yield _too_short(fit, name, loop, signals.period, options)
        return
    said = f"The error bound of {name} is {error_figure(now.bound)}"
    noisy = fit.bias < min(tolerance / 2, fit.random_error)
    noisy |= fit.random_error > FAR_ABOVE * fit.bias
    if loop.left_alone and len(signals.inputs) == 1 and not fit.narrow_band:
        yield Reason(
            "set_point_still",
            f"{signals.inputs[0]} follows a control law, and no move of its set point shows in the"
            " newest data. Under a controller, only such moves show the plant. Step the set point.",
        )
    elif (
        fit.rows > ENOUGH_ROWS and fit.rows * fit.response < CLEAR_RESPONSE * fit.best.fit.variance
    ):
        yield Reason(
            "no_response",
            f"{name} shows no clear response to {' or '.join(signals.inputs)}. Check that the"
            " signals belong together and that the actuator follows, or make larger moves of the"
            f" {loop.moved}.{loop.if_controlled}",
        )
    else:
        code, text = _about_noise(now, output, loop, signals) if noisy else _about_bias(fit, loop)
        yield Reason(code, said + text + loop.if_controlled * (code in _OF_MOVES) + _accept(now))
        if fit.bound < 1 and not fit.mature:
            yield _too_short(fit, name, loop, signals.period, options)


def _too_short(
    fit: ValidatedFit, name: str, loop: LoopSituation, period: float, options: Options
) -> Reason:
    needed = fit.rows_needed * period
    forgets = (options.memory or math.inf) * FULL**3 < needed
    if fit.few_moves and not forgets:
        advice = loop.keep_moving
        if not (loop.controlled or options.starts_at_rest):
            advice += " If the plant had settled at the start, set estimator.starts_at_rest = true."
        return Reason(
            "too_little_data",
            f"{name} has responded to too few moves to rule out a coincidence, such as a load"
            f" that came with one. {advice}",
        )
    return Reason(
        "too_little_data",
        f"{name} needs about {duration(needed)} of data with moving inputs, and has"
        f" {duration(fit.rows * period)}. "
        + ("Raise estimator.memory." if forgets else loop.keep_moving),
    )


def _accept(now: BoundedModel) -> str:
    """Only where a wider tolerance is all that the flag lacks."""
    if not (now.bound < WIDEST_TOLERANCE and now.validated.usable):
        return ""
    enough = math.ceil(20 * now.bound + 0.2) / 20  # The next round figure, with a little room.
    return f" If that is good enough, set estimator.tolerance = {enough:g}."


def _about_bias(fit: ValidatedFit, loop: LoopSituation) -> tuple[str, str]:
    if not fit.bound < 1:  # The tests that tell the causes apart start from the fit.
        return "misfit", (
            ": no model that was tried explains the data. Add any load that you can measure as an"
            f" input, or make larger steps of the {loop.moved} and hold each until it has settled."
        )
    if fit.nonlinear >= max(fit.tracking_error, fit.misfit) and fit.curved:
        return "nonlinear", (
            ": the gain depends on the level, and no one linear model holds over moves of this"
            " size here. Make smaller moves, or keep away from where the gain changes quickly."
        )
    if fit.nonlinear >= max(fit.tracking_error, fit.misfit):
        return "nonlinear", (
            ": the response is not in proportion to the moves, and no curve, backlash or friction"
            " that was tried explains that. Keep to a narrower range."
        )
    if fit.tracking_error >= fit.misfit:
        return "changing", (
            ": the response differs between the start and the end of the data that is kept. If"
            " the plant keeps changing, a shorter estimator.memory follows it more closely."
        )
    return "misfit", (
        ": the best model leaves a part of the response unexplained. Look for a missing input."
    )


def _about_noise(
    now: BoundedModel, output: OutputSituation, loop: LoopSituation, signals: Signals
) -> tuple[str, str]:
    fit, moved, window = now.validated, loop.moved, output.window
    if fit.level_error > LEADING * fit.random_error:
        return "new_operating_point", (
            ": the gain depends on the level, and little is known of it at this one. Make more"
            f" moves of the {moved} near this level."
        )
    if fit.narrow_band:
        names = " and ".join(signals.inputs[i] for i in fit.narrow_band)
        return "input_too_regular", f": {names} swings like a sine. Use steps, both short and long."
    if fit.daily_load:
        return "daily_load", (
            ". Its load follows the time of day, so moves that do so too tell little."
            " Add the load as an input, or vary the schedule."
        )
    if not now.bound < 1:
        return "uncertain", (
            f": the moves so far do not show the plant. Make larger steps of the {moved}, both"
            " short and long."
        )
    if fit.unexcited_error > LEADING * fit.random_error:
        return "uncertain", (
            ": the data cannot rule out a further lag. Step the"
            f" {moved}, and hold each level for {duration(fit.horizon * signals.period)}."
        )
    if window.count > FULL * window.capacity:
        return "uncertain", (
            ". The memory is full, so more of the same data will not narrow it. Make larger moves"
            f" of the {moved}, or raise estimator.memory."
        )
    return "uncertain", f". More moves of the {moved} will narrow it, and larger ones sooner."
