"""The recursive methods.

A new one is a `RecursiveMethod` in a file of its own, a line here and a line in `catalogue`.
"""

from collections.abc import Callable
from functools import cache
from importlib import import_module
from pkgutil import walk_packages
from typing import Any

from .base import RecursiveMethod
from .setup import MethodSetup


def import_all() -> None:
    for module in walk_packages(__path__, f"{__name__}."):
        import_module(module.name)


@cache
def _named(path: str) -> Any:
    module, _, name = path.rpartition(".")
    return getattr(import_module(f".{module}", __name__), name)


def _lazy(path: str, **arguments: str | bool) -> Callable[[MethodSetup], RecursiveMethod]:
    """A method is imported on first use, since all of them take 2 MB. So is a text argument."""

    def construct(setup: MethodSetup) -> RecursiveMethod:
        given = {key: _named(a) if isinstance(a, str) else a for key, a in arguments.items()}
        method: RecursiveMethod = _named(path)(setup, **given)
        return method

    return construct


_RECURSIVE = "canonical.recursive.RecursiveCanonical"
_ITERATIVE = "canonical.iterative.IterativeCanonical"
_GRADIENT, _LEAST_SQUARES = "canonical.laws.GradientLaw", "canonical.laws.LeastSquaresLaw"
_SEVERAL = "canonical.recursive.INNOVATIONS"

CONSTRUCTORS = {
    "auto": _lazy("held.HeldFit"),
    "rpem": _lazy("rpem.Rpem"),
    "arx": _lazy("householder.arx.Arx"),
    "els": _lazy("householder.coloured.Extended"),
    "gls": _lazy("householder.coloured.Generalised"),
    "rml": _lazy("householder.coloured.Extended", filters=True),
    "sg": _lazy(_RECURSIVE, law=_GRADIENT),
    "misg": _lazy(_RECURSIVE, law=_GRADIENT, innovations=_SEVERAL),
    "rls": _lazy(_RECURSIVE, law=_LEAST_SQUARES),
    "mils": _lazy(_RECURSIVE, law=_LEAST_SQUARES, innovations=_SEVERAL),
    "gi": _lazy(_ITERATIVE, law=_GRADIENT),
    "lsi": _lazy(_ITERATIVE, law=_LEAST_SQUARES),
    "measured-state": _lazy("multivariable.measured_state.MeasuredState"),
    "hierarchical": _lazy("multivariable.hierarchical_full.in_either_form"),
    "ekf": _lazy("continuous.ekf.Ekf"),
    "quasilinear": _lazy("continuous.quasilinear.Quasilinear"),
}
