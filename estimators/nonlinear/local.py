"""The linear model of a nonlinear plant round an operating point."""

import math
from dataclasses import replace

import numpy as np

from ..data.window import Window
from ..models.coverage import Point
from ..models.nonlinearity import Nonlinearity
from ..models.polynomial import Fit, Structure, split
from ..numerics.arrays import Array
from ..numerics.moments import mean, readings
from ..numerics.polynomials import monic, stable
from ..validation.validated_fit import Estimate, ValidatedFit

# Tuned. The operating point is the mean over this share of a horizon.
RECENT = 0.25
# Tuned. It is over at least so many rows, and leaves out a few that are so many ranges away.
WILD_ROWS, WILD_RANGES = 5, 5.0
SILENT_HORIZONS = 4  # Tuned. For so long, a silent output is where it last was.
# Tuned. The local model is made anew once its gain would differ by this share.
STEP = 0.03


def operating_point(window: Window, output: int, fit: ValidatedFit) -> Point:
    """Empty if a signal has no recent reading."""
    rows, point = np.asarray(window.rows)[:, : window.count], []
    for j, signal in enumerate((*rows[: window.inputs], rows[window.inputs + output])):
        recent = readings(signal[-max(int(RECENT * fit.horizon), WILD_ROWS) :])
        if not len(recent) and j == window.inputs:  # It may report by exception.
            recent = readings(signal[-SILENT_HORIZONS * fit.horizon :])[-1:]
        if not len(recent):
            return ()
        low, high = (fit.coverage.low[j], fit.coverage.high[j]) if fit.coverage else (0.0, 0.0)
        sound = recent[np.abs(recent - low) <= WILD_RANGES * (high - low)]
        point.append(mean(sound if 2 * len(sound) > len(recent) else recent))
    return tuple(point)


def local(fit: ValidatedFit, point: Point) -> ValidatedFit:
    """The same fit if it holds as it is."""
    if not (point and fit.coverage):
        return fit
    errors = np.array([fit.coverage.error(i, point) for i in range(len(fit.weights))])
    errors[fit.weights == 0] = 0.0
    terms, best, chosen, slopes = fit.terms.nonlinearity, fit.best, fit.chosen, np.ones(len(errors))
    if terms and terms.curved:
        best = _estimate(fit.best, terms, point)
        chosen = best if fit.chosen is fit.best else _estimate(fit.chosen, terms, point)
        slopes = np.array([each.slope(u) for each, u in zip(terms.actuators, point, strict=False)])
    elif errors.max() < STEP:
        return fit
    unseen = fit.unseen or tuple(np.flatnonzero(errors == math.inf).tolist())
    errors = np.hypot(np.minimum(errors, 1.0), STEP / 2)
    shares = (fit.weights * slopes) ** 2 * (fit.best.plant.steps(fit.horizon) ** 2).sum(axis=1)
    shares = shares / shares.sum() if shares.sum() else np.full(len(shares), 1 / len(shares))
    # A linear fit's bound holds its mean bend already.
    error = math.sqrt(max(shares @ errors**2 - fit.nonlinear**2 * (not fit.curved), 0.0))
    bend = math.sqrt(shares @ np.square([fit.coverage.bend(i, point) for i in range(len(shares))]))
    return replace(
        fit,
        best=best,
        chosen=chosen,
        point=point,
        unseen=unseen,
        level_error=error,
        nonlinear=math.hypot(fit.nonlinear, bend),
        random_error=math.hypot(fit.random_error, error),
        path_errors=np.hypot(fit.path_errors, errors),
        frequency_errors=np.hypot(fit.frequency_errors, errors[:, None]),
    )


def still_holds(fit: ValidatedFit, made_at: Point, point: Point) -> bool:
    """Whether the local model that was `made_at` one point serves at another."""
    if not (point and fit.coverage):
        return True
    terms, inputs = fit.terms.nonlinearity, range(len(fit.weights))
    errors = [
        [fit.coverage.error(i, each) + fit.coverage.bend(i, each) if each else 0.0 for i in inputs]
        for each in (made_at, point)
    ]
    if any(abs(min(a, 1) - min(b, 1)) > STEP for a, b in zip(*errors, strict=True)):
        return False
    if not (terms and terms.curved and made_at):
        return not fit.curved
    plant = fit.best.plant
    gain = plant.num[terms.through].sum() / plant.den.sum() if terms.recovery else 0.0
    was, now = (
        np.array([terms.actuators[i].slope(at[i]) for i in inputs])
        / (1 - gain * terms.recovery_slope(at[-1]))
        for at in (made_at, point)
    )
    return bool((np.abs(now - was) <= STEP * np.abs(was)).all())


def _estimate(estimate: Estimate, terms: Nonlinearity, point: Point) -> Estimate:
    """With the curves' slopes s and the recovery's slope g, (F - g B / z) y = sum of s B u."""
    old, through = estimate.fit.structure, terms.through
    slopes = [each.slope(u) for each, u in zip(terms.actuators, point, strict=False)]
    recovery = terms.recovery_slope(point[-1]) if old.order == old.nf else 0.0
    nf = max(old.nf, old.nb[through]) if recovery else old.nf

    def mapped(theta: Array, recovery: float) -> Array:
        f, a, *b, c, d = split(old, theta)
        own = np.zeros((len(theta), nf))
        own[:, : old.nf] = f
        if recovery:
            own[:, : old.nb[through]] -= recovery * b[through]
        return np.hstack((own, a, *(s * each for s, each in zip(slopes, b, strict=True)), c, d))

    theta = estimate.fit.theta[None]
    if not stable(monic(mapped(theta, recovery)[0, :nf])):  # Far from the data, as `errors` say.
        recovery = 0.0
    structure = Structure(nf, old.nb, old.delay, old.nc, old.nd, old.na, old.integrating)
    fit = Fit(structure, mapped(theta, recovery)[0], estimate.fit.variance, estimate.fit.score)
    return Estimate(fit, mapped(estimate.cov_root, recovery), estimate.lead)
