"""The methods by name. A new one is a `Block` in a file of its own, and a line here."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial

from .block import Block
from .canonical.forms import FORMS as CANONICAL_FORMS
from .canonical.forms import OBSERVERS as CANONICAL_OBSERVERS
from .canonical.iterative import IterativeCanonical
from .canonical.laws import GradientLaw, LeastSquaresLaw
from .canonical.recursive import INNOVATIONS, RecursiveCanonical
from .continuous.ekf import Ekf
from .continuous.quasilinear import Quasilinear
from .fitted import Fitted
from .householder.arx import Arx
from .householder.coloured import Extended, Generalised
from .multivariable.hierarchical import OBSERVERS as HIERARCHICAL_OBSERVERS
from .multivariable.hierarchical_full import FORMS, in_either_form
from .multivariable.measured_state import MeasuredState
from .plan import Plan
from .rpem import Rpem


@dataclass(frozen=True)
class Method:
    """`options` are the fields of `Options` that only some methods have, and `choices` the
    values of those that are words.

    A `joint` method follows all outputs in one block, and the others have a block for each. A
    `seeded` one starts from the batch fit, and the others learn from the window's samples anew.
    """

    block: Callable[[Plan], Block]
    options: tuple[str, ...] = ()
    choices: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    joint: bool = False
    measures_states: bool = False
    seeded: bool = False
    learns: bool = True


def _canonical(block: Callable[[Plan], Block], *own: str) -> Method:
    options = ("observer", "form", "process_noise", "decomposed", *own)
    return Method(block, options, {"observer": CANONICAL_OBSERVERS, "form": CANONICAL_FORMS})


_gradient = partial(RecursiveCanonical, law=GradientLaw)
_least_squares = partial(RecursiveCanonical, law=LeastSquaresLaw)

METHODS = {
    "auto": Method(Fitted, seeded=True, learns=False),
    "rpem": Method(Rpem, ("noise_order",), seeded=True),
    "arx": Method(Arx, ("window",), joint=True),
    "els": Method(Extended, ("noise_order",)),
    "gls": Method(Generalised, ("noise_order",)),
    "rml": Method(partial(Extended, filters=True), ("noise_order",)),
    "sg": _canonical(_gradient),
    "misg": _canonical(partial(_gradient, innovations=INNOVATIONS), "innovations"),
    "rls": _canonical(_least_squares),
    "mils": _canonical(partial(_least_squares, innovations=INNOVATIONS), "innovations"),
    "gi": _canonical(partial(IterativeCanonical, law=GradientLaw), "window"),
    "lsi": _canonical(partial(IterativeCanonical, law=LeastSquaresLaw), "window"),
    "measured-state": Method(MeasuredState, joint=True, measures_states=True),
    "hierarchical": Method(
        in_either_form,
        ("form", "indices", "observer", "process_noise"),
        {"form": FORMS, "observer": HIERARCHICAL_OBSERVERS},
        joint=True,
    ),
    "ekf": Method(Ekf, ("prior", "passes", "process_noise")),
    "quasilinear": Method(Quasilinear, ("prior", "window")),
}
