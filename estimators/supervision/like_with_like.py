"""Measure drift only between models of one operating point."""

import math

import numpy as np

from ..models.coverage import UNKNOWN
from ..validation.bounded_model import BoundedModel
from ..validation.validated_fit import ValidatedFit
from .drift import Drift, Level, Reference
from .scales import TimeScales

# Tuned. A curved plant gets another baseline once it is this share of its range from all it has.
APART = 0.2


def choose_baseline(drift: Drift, models: list[BoundedModel], may_add: bool) -> None:
    """Use the nearest that the models can be held against, or make room for a new one."""
    levels = drift.levels
    gaps = [_gap(level, models) for level in levels]
    nearest = min(range(len(levels)), key=lambda n: (gaps[n], -n), default=None)
    if nearest is not None and gaps[nearest] > APART and may_add and not drift.drifted:
        drift.use(None)
    elif nearest is not None and gaps[nearest] < gaps[-1] - APART / 2:
        drift.use(nearest)


def at_baseline(drift: Drift, scales: TimeScales, models: list[BoundedModel]) -> list[BoundedModel]:
    """The models at the baseline's operating point. Empty if the plant is not known there."""
    if not drift.baseline:
        return models
    if _gap(drift.levels[-1], models) == math.inf:
        return []
    found = []
    for model, reference, output in zip(models, drift.references, scales.outputs, strict=True):
        there = (
            scales.local_fit(output, output.sources[0], reference.point)
            if model.validated.curved
            else None
        )
        found.append(BoundedModel.of(there.chosen.plant, there) if there else model)
    return found


def _gap(level: Level, models: list[BoundedModel]) -> float:
    pairs = zip(level.references, models, strict=True)
    return max(_output_gap(reference, model.validated) for reference, model in pairs)


def _output_gap(reference: Reference, fit: ValidatedFit) -> float:
    """As a share of the range. A linear model holds wherever its data was."""
    if (fit.terms.nonlinearity and not reference.shaped) or (fit.curved and not fit.point):
        return math.inf  # A fit that lacked the terms was biased by them.
    if not ((point := reference.point) and fit.coverage):
        return 0.0
    seen, inputs = fit.coverage, np.flatnonzero(fit.weights).tolist()
    elsewhere = seen.has_moved(point) or seen.only_passed(point)
    if elsewhere or any(_doubtful(fit, seen.error(i, point)) for i in inputs):
        return math.inf
    gaps = [abs(point[i] - fit.centre[i]) / (seen.high[i] - seen.low[i]) for i in inputs]
    gap = float(max(gaps, default=0.0))
    if fit.nonlinear and not fit.curved and gap > APART:
        return math.inf
    return gap if fit.curved else APART * gap / (1 + gap)


def _doubtful(fit: ValidatedFit, error: float) -> bool:
    """Wear can take the input of a linear plant far from where its baseline was."""
    return error > UNKNOWN if fit.curved else UNKNOWN / 2 < error < math.inf
