"""The `recursion` section: each method's parameters and its information on them, in scaled units.

A method's memory can exceed the window, so none of this could be learnt again.
"""

from functools import cache
from typing import Any

import numpy as np

from .values import Stored

# The attribute behind each key. A class has the keys of its bases too. The keys never change.
# Classes stand by name, so that no method is imported before it is used.
KEYS: dict[str, dict[str, str]] = {
    "RecursiveMethod": {"level_age": "age"},
    "SquareRootLS": {"root": "R", "cost": "cost", "count": "count"},
    "EarlyFading": {"share": "share"},
    # auto and rpem
    "HeldFit": {"predictor": "predictor"},
    "Rpem": {"model": "predictor", "information": "factor"},
    "RunningPredictor": {"theta": "theta", "level": "level"},
    # arx, els, gls and rml
    "Regression": {"theta": "theta"},
    "Arx": {"information": "factor", "equations": "equations", "taken": "taken"},
    "Coloured": {"fading": "early"},
    "Generalised": {"noise_theta": "d", "noise_information": "noise_factor"},
    # sg, misg, rls, mils, gi and lsi
    "Canonical": {"information": "evidence", "seen": "seen", "measuring": "measuring"},
    "RecursiveCanonical": {"laws": "laws", "stand_ins": "stand_ins", "fading": "early"},
    "GradientLaw": {"r": "r", "fading": "early"},
    "LeastSquaresLaw": {"information": "factor"},
    "IterativeCanonical": {
        "iteration": "sweep",
        "u": "past_u",
        "y": "past_y",
        "breaks": "joints",
        "next_break": "joint",
        "taken": "stored",
    },
    "CanonicalSweep": {"count": "iterations", "share": "share", "last_step": "last_change"},
    # measured-state and hierarchical
    "MeasuredState": {"matrices": "regression"},
    "Hierarchical": {
        "equations": "fits",
        "noise": "covariance",
        "stand_ins": "stand_in",
        "fading": "early",
    },
    "FullHierarchical": {"matrices": "regression", "lead_in": "led"},
    "StateRegression": {"state": "motion", "output": "sensing", "noise": "covariance"},
    "LinearFit": {"theta": "theta", "information": "factor"},
    "NoiseCovariance": {"sums": "sums", "count": "count"},
    # ekf and quasilinear
    "Continuous": {"model": "model", "scaling": "scaling"},
    "Discretisation": {"theta": "theta", "step": "h"},
    "Scaling": {
        "time_unit": "samples",
        "units": "units",
        "state_units": "state_units",
        "prior_mean": "mean",
        "prior_sd": "sd",
    },
    "Ekf": {"information": "factor", "noise_variance": "noise"},
    "Quasilinear": {
        "cov_root": "errors",
        "rows": "rows",
        "taken": "taken",
        "due": "due",
        "pause": "pause",
        "next_break": "mark",
    },
}
# Keys that earlier snapshots lack. The attribute then stays as its constructor left it.
ADDED_KEYS: frozenset[str] = frozenset({"predictor"})


def is_a(part: Any, name: str) -> bool:
    return any(base.__name__ == name for base in type(part).__mro__)


def write_recursion(part: Any) -> Any:
    """Of a method, or of any part of one."""
    if isinstance(part, list):
        return [write_recursion(each) for each in part]
    if keys := _keys(part.__class__):
        return {key: write_recursion(getattr(part, name)) for key, name in keys.items()}
    return part


def read_recursion(stored: Stored, recursion: Any) -> None:
    """Into a method of the same structure, whose own sizes the stored ones must have."""
    _read_part(stored, recursion)
    if is_a(recursion, "Continuous"):
        stored["model"]["theta"].array(None, finite=True)
        stored["model"]["step"].positive()
        recursion.adopt(np.array(recursion.model.theta))
    if is_a(recursion, "Regression"):
        recursion.realise()
    if is_a(recursion, "IterativeCanonical"):
        recursion.sweep.realise()


def _read_part(stored: Stored, part: Any) -> None:
    for key, name in _keys(part.__class__).items():
        if key in ADDED_KEYS and stored.get(key, None).null:
            continue
        item, present = stored[key], getattr(part, name)
        if isinstance(present, list):
            for each, member in zip(item.each(len(present)), present, strict=True):
                _read_part(each, member)
        elif _keys(present.__class__):
            _read_part(item, present)
        elif isinstance(present, bool):
            setattr(part, name, item.flag())
        elif isinstance(present, int):
            setattr(part, name, item.whole())
        elif isinstance(present, float):
            setattr(part, name, item.number())
        else:
            like = np.asarray(present)
            setattr(part, name, item.array(*like.shape, kind=like.dtype.kind))


@cache
def _keys(kind: type) -> dict[str, str]:
    return {
        key: name
        for base in kind.__mro__[::-1]
        for key, name in KEYS.get(base.__name__, {}).items()
    }
