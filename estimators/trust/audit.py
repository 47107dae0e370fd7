"""Bound the distance from a fit to the real plant.

The parameters' covariance is carried to the step response. It is believed only as far as probes
allow: for dynamics that the structure lacks (a model-error model, after Ljung), for a bend in the
plant's characteristic, and for a trend over the window.
"""

import math

import numpy as np

from ..core.arrays import Array
from ..core.transfer import Transfer, relative
from ..fitting.polish import Work
from ..fitting.record import Record
from ..fitting.structure import Fit, difference_basis
from .excitation import alike_inputs, fed_back_inputs
from .probes import (
    Regression,
    delayed,
    low_pass,
    reshapings,
    response,
    sensitivities,
    step_effects,
)
from .verdict import FREQUENCIES, Estimate, Rivalry, Verdict

Z95 = 1.96
BLOCKS = 16
FAST = (1, 2, 3)  # The differences of the response that probe for quick lags.
# A model is used for about this share of its window's length before the next replaces it.
SERVICE = 0.25


def estimate(record: Record, fit: Fit, lead: int) -> Estimate:
    """A fit with its plain covariance."""
    table = sensitivities(record, fit, np.zeros((0, len(record.y))))
    found = Regression.of(table @ table.T, list(range(fit.structure.size)), fit.variance)
    return Estimate(fit, found.spread @ difference_basis(fit.structure.counts), lead)


def audit(record: Record, fit: Fit, rivalry: Rivalry, lead: int) -> Work[Verdict]:
    basis = difference_basis(fit.structure.counts)
    plant = fit.transfer(lead, basis)
    horizon, weights = plant.horizon, record.movement()
    inputs, moving = range(len(weights)), np.flatnonzero(weights).tolist()
    steps = plant.steps(horizon)
    lags = [horizon / share for share in (3, 12, 48) if horizon / share > 0.5]

    u = {i: delayed(record, fit, i) for i in moving}
    responses = [response(fit, i, u[i]) for i in moving]
    w = np.sum(responses, axis=0)
    ramp = np.linspace(-0.5, 0.5, len(w))
    # The extra lags' own start would otherwise pass for information about them.
    transients = [] if record.at_rest else [np.exp(-np.arange(len(w)) / lag) for lag in lags[:2]]
    groups = {
        "dynamics": [*transients, *(low_pass(u[i], lag) for i in moving for lag in lags)],
        "fast": [np.diff(each, n, prepend=[0.0] * n) for each in responses for n in FAST],
        "bend": _bends(fit, u, w),
        "trend": [ramp * each for each in reshapings(w - w.mean(), horizon)[:2]],
        "gain": [w],
    }
    table = sensitivities(record, fit, np.array([p for group in groups.values() for p in group]))
    gram = table @ table.T
    yield 300 + table.size // 40

    size = fit.structure.size
    own, columns, start = list(range(size)), {}, size
    for name, group in groups.items():
        columns[name] = own + list(range(start, start + len(group)))
        start += len(group)

    def distance(changes: Array) -> tuple[float, Array]:
        """Of independent changes of the step responses, [change, input, time], taken together."""
        return relative((changes**2).sum(axis=(0, 2)), steps, weights)

    wider = Regression.of(gram, columns["dynamics"], fit.variance)
    probed = [
        [low_pass(plant.delayed_step(i, horizon), lag) for lag in lags if i in u] for i in inputs
    ]
    by_theta = np.stack([plant.step_spread(i, horizon) for i in inputs], axis=1)
    unseen = np.zeros((len(transients), *steps.shape))
    effects = np.concatenate((by_theta, unseen, step_effects(fit, plant, probed, horizon)))
    errors = np.tensordot(wider.spread, effects, 1)

    # Errors that are not white or not alike in size show in how blocks of the record disagree.
    edges = np.linspace(0, table.shape[1], BLOCKS, endpoint=False).astype(int)
    pulls = np.add.reduceat(table[:size] * table[-1], edges, axis=1).T
    disagreement = np.tensordot(
        pulls @ wider.spread[:size, :size].T / fit.variance, errors[:size], 1
    )
    noise, path_noises = distance(errors[:size])
    inflation = max(1.0, distance(disagreement)[0] / noise) if 0 < noise < math.inf else 1.0

    blind, path_blinds = distance(inflation * errors[size:])
    shown = distance(np.tensordot(wider.scores[None, size:], errors[size:], 1))[0]
    rival = relative(rivalry.step**2 * (steps**2).sum(axis=1), steps, weights)[0]
    path_chances = _chance(inflation * path_noises, path_blinds, rivalry.step)
    chance = float(_chance(inflation * noise, blind, rival))

    variance = fit.variance * inflation**2
    fast = Regression.of(gram, columns["fast"], variance)
    bends = Regression.of(gram, columns["bend"], variance).scores[size:]
    bent = max(float(bends @ bends) - 3 * len(bends), 0.0) * variance
    trend = Regression.of(gram, columns["trend"], variance)
    slopes = (trend.scores[size:] @ trend.spread[size:])[size:]
    moved = np.array([slopes @ reshapings(step, horizon)[:2] for step in steps])
    # A few moves cannot tell a trend from misfit, so it counts for no more than it explains.
    explained = max(float(trend.scores[size:] @ trend.scores[size:]) - 8, 0.0) * variance
    drift = min(distance(moved[None])[0], math.sqrt(12 * explained / gram[-2, -2]))

    fed_back, alike = fed_back_inputs(record), alike_inputs(record)
    if fed_back or alike:
        chance = path_chances[[*fed_back, *alike]] = math.inf
    best = Estimate(fit, inflation * wider.spread[:size, :size] @ basis, lead)
    yield 500 + table.size // 100
    return Verdict(
        best=best,
        chosen=best,
        rivalry=rivalry,
        weights=weights,
        response=gram[-2, -2] / record.count,
        rows=sum(b - a for a, b in record.stretches),
        rows_needed=max((10 if plant.integrates else 2) * horizon, 40 + 10 * size),
        chance=chance,
        path_chances=path_chances,
        frequency_chances=np.hypot(_frequency_errors(plant, fast, moving), rivalry.response),
        blind=blind,
        misfit=math.sqrt(max(shown**2 - 3 * blind**2, 0.0)) if blind < math.inf else 0.0,
        nonlinear=math.sqrt(bent / gram[-2, -2]) if bent else 0.0,
        lag=(0.5 + SERVICE) * drift if explained else 0.0,
        fed_back=fed_back,
        alike=alike,
    )


def _chance(noise: Array | float, blind: Array | float, rival: Array | float) -> Array:
    """The probes' own noise counts at a lower level: it is an error only if they are needed."""
    return np.asarray(np.sqrt(np.square(Z95 * noise) + np.square(blind) + np.square(rival)))


def _frequency_errors(plant: Transfer, fast: Regression, moving: list[int]) -> Array:
    """Relative, at 95 %, with room for quick lags that may be hiding in the dead time."""
    size, difference = len(plant.den_spread), 1 - np.exp(-1j * FREQUENCIES)
    found = np.full((len(plant.num), len(FREQUENCIES)), np.inf)
    for place, i in enumerate(moving):
        effects = np.zeros((len(fast.scores), len(FREQUENCIES)), dtype=complex)
        effects[:size] = plant.response_spread(i, FREQUENCIES)
        effects[size + len(FAST) * place :][: len(FAST)] = [difference**n for n in FAST]
        errors = fast.spread @ effects
        shown = np.abs(fast.scores[size:] @ errors[size:])
        found[i] = np.hypot(Z95 * np.linalg.norm(errors, axis=0), shown)
    return found


def _bends(fit: Fit, u: dict[int, Array], w: Array) -> list[Array]:
    """Squares and cubes before the dynamics, and a square after them if the plant settles."""
    probes = []
    for i, signal in u.items():
        z = (signal - signal.mean()) / (signal.std() or 1.0)
        probes += [response(fit, i, power - power[0]) for power in (z * z, z * z * z)]
    if fit.structure.order == fit.structure.nf:
        probes.append((w - w.mean()) ** 2 / (w.std() or 1.0))
    return probes
