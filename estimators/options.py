"""How to estimate: the same choices in the library and under `[estimator]` in the settings."""

import difflib
import math
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from typing import Any, Literal

from .catalogue import METHODS
from .numerics.resumable import Resumable

MAX_ORDER = 12
MAX_DELAY = 1000
USUAL_MAX_DELAY = 60
MAX_SIGNALS = 16  # Inputs, and likewise outputs, of one plant.
MAX_WINDOW = 100_000
MAX_REPEATS = 50  # Innovations, and likewise passes.
LARGEST = 1e100


class OptionError(ValueError):
    """`key` names the option at fault, and `problem` says what is wrong with it."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(f"{key}: {problem}")
        self.key, self.problem = key, problem


@dataclass(frozen=True)
class Prior(Resumable):
    """What is known of the continuous-time parameters, in the order of `theta.names`.

    Both are in the user's units and in seconds. One variance serves for all the values.
    """

    values: tuple[float, ...]
    variance: float | tuple[float, ...]

    def __post_init__(self) -> None:
        _as_tuples(self)
        if not isinstance(self.values, tuple) or not self.values:
            raise OptionError("prior", f"values must be a list of numbers, not {self.values!r}")
        variances = self.variance if isinstance(self.variance, tuple) else (self.variance,)
        if len(variances) not in (1, len(self.values)):
            raise OptionError(
                "prior", f"has {len(variances)} variances for {len(self.values)} values"
            )
        for value in self.values:
            _between("prior.values", value, -LARGEST, LARGEST)
        for variance in variances:
            _between("prior.variance", variance, 0, LARGEST)


@dataclass(frozen=True, kw_only=True)
class Options(Resumable):
    """The fields after `drift_threshold` belong to some methods only; None is their default."""

    method: str = "auto"
    """One of [the methods](methods.md)"""
    order: int | Literal["auto"] = "auto"
    """The number of poles, from 1 to 12"""
    delay: int | tuple[int, ...] | Literal["auto"] = "auto"
    """Whole samples of dead time, or a list with one for each input. At 0, u(k) first shows in
    y(k+1)"""
    max_delay: int | Literal["auto"] = USUAL_MAX_DELAY
    """The longest delay that is searched for, in samples. With `auto` it follows from the data"""
    offset: bool = True
    """The signals may sit at any level"""
    feedthrough: bool | Literal["auto"] = False
    """u(k) shows in y(k). With `auto` the data decides, and no sample waits for u(k)"""
    starts_at_rest: bool = False
    """The plant had settled at the first input read, as in a step test"""
    memory: float | None = None
    """Seconds after which data no longer counts; `inf` never forgets.
    Default: 3,000 periods, more for a slow or noisy plant"""
    tolerance: float = 0.1
    """The largest error of the step response, as a share, that counts as converged"""
    drift_threshold: float = 0.15
    """The distance from the baseline that counts as drift"""

    noise_order: int | None = None
    """The order of C; for `gls` of D, and for `rpem` of both. 0 is output error.
    Default: The plant's order; `rpem` searches for it"""
    window: int | None = None
    """The latest samples to iterate over. `arx` fits only these, in place of fading.
    Default: 1,000; the memory for `quasilinear`; none for `arx`"""
    observer: str | None = None
    """Or `open`, or `closed` with 0.7 times the model's poles. For `hierarchical`, the others are
    `subsystem-kalman` and `approximation`. Default: `kalman`"""
    process_noise: float | None = None
    """On each state, in units of the sensor's variance. At 0 the Kalman gain dies away.
    Default: 0.01; 0.1 for `hierarchical`; 0.01 for each time constant for `ekf`"""
    decomposed: bool | None = None
    """Update a and b apart, with a shared innovation. Default: `false`"""
    innovations: int | None = None
    """Equations in each update. Default: 5"""
    form: str | None = None
    """Or `observability`, where b is the start of the pulse response. For `hierarchical`, the other
    is `full`, with every entry of A, B, C and D free.
    Default: `observer`; `canonical` for `hierarchical`"""
    indices: tuple[int, ...] | None = None
    """The states in each output's chain. Default: Each output's own order"""
    prior: Prior | None = None
    """`{ values = [15, 18], variance = 9 }`, with one variance or a list. Needs `order`.
    Default: Wide"""
    passes: int | None = None
    """Laps over the stored record when the filter starts. Default: 1"""

    def __post_init__(self) -> None:
        _one_of("method", self.method, METHODS)
        if self.order != "auto":
            check_whole("order", self.order, 1, MAX_ORDER, ' or "auto"')
        _as_tuples(self)
        if self.delay != "auto":
            for delay in self.delay if isinstance(self.delay, tuple) else (self.delay,):
                check_whole("delay", delay, 0, MAX_DELAY, ' samples, or "auto"')
        if self.max_delay != "auto":
            check_whole("max_delay", self.max_delay, 0, MAX_DELAY, ' samples, or "auto"')
        _one_of("feedthrough", self.feedthrough, (True, False, "auto"))
        for key in ("offset", "starts_at_rest"):
            _one_of(key, getattr(self, key), (True, False))
        if self.memory is not None:
            _between("memory", self.memory, 0, math.inf)
        _between("tolerance", self.tolerance, 0, 1)
        _between("drift_threshold", self.drift_threshold, 0, math.inf)
        self._check_method_options()

    def _check_method_options(self) -> None:
        names = [field.name for field in fields(self)]
        for key in names[names.index("drift_threshold") + 1 :]:
            if getattr(self, key) is not None and key not in METHODS[self.method].options:
                owners = ", ".join(name for name, m in METHODS.items() if key in m.options)
                raise OptionError(key, f"method {self.method} has no such option; {owners} have")
        wholes = {
            "noise_order": (0, MAX_ORDER),
            "window": (10, MAX_WINDOW),
            "innovations": (1, MAX_REPEATS),
            "passes": (1, MAX_REPEATS),
        }
        for key, limits in wholes.items():
            if getattr(self, key) is not None:
                check_whole(key, getattr(self, key), *limits)
        for key, choices in {"decomposed": (True, False), **METHODS[self.method].choices}.items():
            if getattr(self, key) is not None:
                _one_of(key, getattr(self, key), choices)
        if self.process_noise not in (None, 0):
            _between("process_noise", self.process_noise, 0, LARGEST)
        if self.indices is not None and not isinstance(self.indices, tuple):
            raise OptionError("indices", "must be a list, with an order for each output")
        for index in self.indices or ():
            check_whole("indices", index, 1, MAX_ORDER)
        if self.prior is not None and not isinstance(self.prior, Prior):
            raise OptionError("prior", "must be a Prior, with values and a variance")
        if self.prior and self.order == "auto":
            raise OptionError("prior", "needs `order`, to say which parameters it is of")

    def check_signals(self, inputs: int, outputs: int, states: int = 0) -> None:
        """Refuse options that do not suit a plant with this many signals."""
        for key, count in (("inputs", inputs), ("outputs", outputs)):
            if not 1 <= count <= MAX_SIGNALS:
                raise OptionError(key, f"a plant has 1 to {MAX_SIGNALS} of them, not {count}")
        if isinstance(self.delay, tuple) and len(self.delay) != inputs:
            raise OptionError("delay", f"has {len(self.delay)} entries for {inputs} inputs")
        if self.indices is not None and len(self.indices) != outputs:
            raise OptionError("indices", f"has {len(self.indices)} entries for {outputs} outputs")
        if self.prior and self.order != "auto":
            wanted = outputs * (self.order + inputs * (self.order + resolved(self).feedthrough))
            if len(self.prior.values) != wanted:
                found = len(self.prior.values)
                raise OptionError("prior", f"has {found} values for {wanted} parameters")
        if not METHODS[self.method].measures_states:
            if states:
                raise OptionError("states", f"method {self.method} does not use measured states")
        elif not 1 <= states <= MAX_SIGNALS:
            raise OptionError("states", f"method {self.method} needs 1 to {MAX_SIGNALS} of them")


def resolved(options: Options, feedthrough: bool = False) -> Any:
    """With a value for each "auto" that the methods do not know. `feedthrough` is as found."""
    return replace(
        options,
        feedthrough=feedthrough if options.feedthrough == "auto" else options.feedthrough,
        max_delay=USUAL_MAX_DELAY if options.max_delay == "auto" else options.max_delay,
    )


def _as_tuples(holder: "Options | Prior") -> None:
    for field in fields(holder):
        if isinstance(value := getattr(holder, field.name), list):
            object.__setattr__(holder, field.name, tuple(value))


def check_whole(key: str, value: object, least: int, most: int, alternative: str = "") -> None:
    if isinstance(value, bool) or not isinstance(value, int) or not least <= value <= most:
        wanted = f"a whole number from {least} to {most}{alternative}"
        raise OptionError(key, f"must be {wanted}, not {value!r}")


def _between(key: str, value: object, above: float, most: float) -> None:
    if isinstance(value, bool) or not isinstance(value, int | float) or not above < value <= most:
        limit = "" if most == math.inf else f" and at most {most:g}"
        raise OptionError(key, f"must be a number above {above:g}{limit}, not {value!r}")


def _one_of(key: str, value: object, choices: Iterable[object]) -> None:
    if value not in list(choices):
        names = [str(choice) for choice in choices]
        near = difflib.get_close_matches(str(value), names, 1)
        hint = f'did you mean "{near[0]}"?' if near else f"choose from {', '.join(names)}"
        raise OptionError(key, f"{value!r} is not known; {hint}")
