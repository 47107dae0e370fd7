"""The methods by name. A new one is a `Block` in a file of its own, and a line here."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial

from .arx import Arx
from .block import Block
from .coloured import Extended, Generalised
from .ekf import Ekf
from .hierarchical import OBSERVERS as HIERARCHICAL_OBSERVERS
from .hierarchical_full import FORMS, in_either_form
from .measured_state import MeasuredState
from .plan import Plan
from .quasilinear import Quasilinear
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


METHODS = {
    "auto": Method(Rpem, seeded=True, learns=False),
    "rpem": Method(Rpem, ("noise_order",), seeded=True),
    "arx": Method(Arx, ("window",), joint=True),
    "els": Method(Extended, ("noise_order",)),
    "gls": Method(Generalised, ("noise_order",)),
    "rml": Method(partial(Extended, filters=True), ("noise_order",)),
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
