"""Choose the time scale whose fit of an output is published, and those that may rest."""

import math

import numpy as np

from ..data.record import make_record
from ..models.transfer import distances
from ..options import MAX_DELAY
from ..validation.simulation import simulated, unexplained_share
from ..validation.validated_fit import ROUGH, ValidatedFit
from .output import OutputSupervisor
from .schedule import FIRST_RUN

RATIO = 8  # Tuned. Each time scale is this many times coarser than the last.
# Tuned. A horizon of more rows than the first suits the next coarser scale, and one of fewer than
# the second the next finer. They overlap, so that a plant on the border stays where it is.
MOST_HORIZON, LEAST_HORIZON = 400, 70
# Tuned. A response that rises in fewer rows than this is blurred too much by block means.
UNRESOLVED = 25
# Derived. Step responses of more samples than this take too much memory to compare.
LONGEST_RESPONSE = 400_000
# Tuned. Without a trusted fit, another time scale takes over at this share of the bound.
CLEARLY_BETTER = 0.8
MOST_DOUBT = 5.0  # Tuned. Between fits that are vaguer than this, the finer is kept.
# Tuned. Of two vague fits, the coarser is taken if its simulation leaves less than this share of
# the output's variance, and of what the finer one's leaves.
LITTLE_LEFT = 0.2


def is_settled(chosen: OutputSupervisor) -> bool:
    """Whether a coarser time scale could have nothing to add."""
    fit = chosen.validated
    trusted = chosen.phase in ("watching", "doubting") or bool(fit and fit.unseen)  # Elsewhere.
    # Block means blur nonlinear terms.
    longest = MOST_HORIZON * (RATIO if fit and fit.terms.nonlinearity else 1)
    return bool(fit and trusted and fit.best.plant.settles and fit.horizon <= longest)


def rests(supervisor: OutputSupervisor, chosen: OutputSupervisor) -> bool:
    fit, ratio = chosen.validated, supervisor.limits.stride / chosen.limits.stride
    if ratio >= 1:
        # Block means blur a control law, so they cannot overrule what the samples show of one.
        closed = fit and fit.fed_back and not supervisor.window.controlled()
        return ratio > 1 and (is_settled(chosen) or bool(closed and chosen.phase == "learning"))
    if not fit or chosen.phase == "relearning" or fit.bound > ROUGH:
        return False
    return _rise(fit) > LEAST_HORIZON * RATIO * ratio


def in_reserve(supervisor: OutputSupervisor, chosen: OutputSupervisor) -> bool:
    """Whether a coarser time scale has so far shown nothing that is slow enough to need it."""
    own, fit = supervisor.validated, chosen.validated
    if not (fit and supervisor.limits.stride > chosen.limits.stride):
        return False
    quick = fit.shows_sign and fit.best.plant.settles and fit.horizon <= MOST_HORIZON
    if not own or own.vague:
        return quick or bool(own and own.fed_back)
    return not _resolves(supervisor)


def _rise(fit: ValidatedFit) -> int:
    """A long dead time is no reason for a coarse time scale, so it is left out."""
    return fit.horizon - max(fit.best.fit.structure.delay)


def _resolves(supervisor: OutputSupervisor) -> bool:
    fit, stride = supervisor.validated, supervisor.limits.stride
    if not fit or stride == 1:
        return True
    beyond_finer = max(fit.best.fit.structure.delay) * RATIO > MAX_DELAY // 2
    return (_rise(fit) >= UNRESOLVED or beyond_finer) and fit.horizon * stride <= LONGEST_RESPONSE


def takes_over(other: OutputSupervisor, chosen: OutputSupervisor) -> bool:
    new, old, stride = other.validated, chosen.validated, other.limits.stride
    if not new or not other.sound or other.parked:
        return False
    if not _resolves(other):
        return False
    if not _resolves(chosen):
        return stride < chosen.limits.stride or new.bound < 1
    trusted, is_coarser = other.phase == "watching", stride > chosen.limits.stride
    if is_coarser and old and chosen.window.controlled() and _contradicts(other, chosen):
        return False  # Block means blur the loop, so a load can bias their fit.
    if is_coarser and old and old.curved and not (old.vague or new.curved):
        return False  # They blur a curve too, and a line is no better.
    if not old or chosen.phase == "relearning":
        return trusted or (not old and new.bound < 1)
    fine, coarse = (chosen, other) if is_coarser else (other, chosen)
    # To a short record a slow lag is an integrator, however sure its fit may be.
    integrates = bool(fine.validated and fine.validated.best.fit.structure.integrating)
    if integrates and _explains_more(coarse, fine):
        return is_coarser
    if chosen.phase == "learning":
        if is_coarser and rests(other, chosen):
            return False
        if not (trusted or integrates) and _explains_more(coarse, fine):
            return is_coarser
        most = min(CLEARLY_BETTER * old.doubt, MOST_DOUBT if is_coarser else math.inf)
        return trusted or new.doubt < most
    if not (trusted and chosen.phase == "watching"):
        return False
    if is_coarser:
        return (
            not is_settled(chosen) and new.best.plant.settles and new.horizon > LEAST_HORIZON // 2
        )
    return is_settled(other) and new.bound <= other.tolerance


def _contradicts(coarse: OutputSupervisor, fine: OutputSupervisor) -> bool:
    """Whether the step responses differ by more than both bounds, over the finer fit's horizon."""
    long, short = coarse.validated, fine.validated if fine.sound else fine.latest
    if not (long and short) or short.vague:
        return False
    ratio = coarse.limits.stride // fine.limits.stride
    steps = short.best.plant.steps(short.horizon + ratio)[:, ratio // 4 :: ratio]
    distance = distances(long.best.plant.steps(steps.shape[1]), steps, short.weights)[0]
    return bool(distance > short.bound + long.bound + 1 / steps.shape[1])


def _explains_more(coarse: OutputSupervisor, fine: OutputSupervisor) -> bool:
    """Whether the finer fit is vague or integrates, and simulates the long record far worse."""
    long, short = coarse.validated, fine.validated
    if not (long and short) or long.fed_back or short.fed_back:
        return False
    if not (short.vague or short.best.fit.structure.integrating):
        return False
    record = make_record(coarse.window, coarse.output, coarse.offset, 0)
    if not record or record.count < FIRST_RUN:  # Its first block means hide how it began.
        return False
    ratio = coarse.limits.stride // fine.limits.stride
    slow, quick = simulated(record, long.chosen.plant), simulated(record, short.chosen.plant, ratio)
    # Under feedback the controller's inverse simulates best, and it has the other sign.
    rows = min(long.horizon, short.horizon // ratio + 2)
    steps = long.chosen.plant.steps(rows), short.chosen.plant.steps(rows * ratio)[:, ::ratio]
    agree = np.vdot(long.weights[:, None] ** 2 * steps[0], steps[1]) > 0
    left, own = min(unexplained_share(record, quick), 1.0), unexplained_share(record, slow)
    # A true integrator adds up a steady load, which must not count against a good fit.
    drifting = unexplained_share(record, quick, drifts=True) if not short.vague else math.inf
    return bool(agree and own < LITTLE_LEFT * left and own < drifting)
