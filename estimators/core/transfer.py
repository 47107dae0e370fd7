"""One output's transfer functions, with their uncertainty."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .arrays import Array
from .filters import lfilter
from .polynomials import ONE, roots
from .stored import Stored

SETTLED = 0.02
SHORTEST_HORIZON = 8
LONGEST_HORIZON = 20_000
# A pure integrator has no time constant to set its horizon by.
INTEGRATOR_HORIZON = 60
# A pole nearer to 1 than this is an integrator.
UNIT_ROOT = 1e-7


@dataclass(frozen=True, eq=False)
class Transfer(Stored):
    """y(k) = sum over inputs i of num[i] / den * u_i(k - delay[i] - lead).

    `lead` is 0 with feedthrough and 1 without. Each row of `den_spread`, with the same row of
    every `num_spread[i]`, is one independent error of one standard deviation.
    """

    den: Array
    num: tuple[Array, ...]
    delay: tuple[int, ...]
    lead: int
    den_spread: Array
    num_spread: tuple[Array, ...]

    @cached_property
    def _poles(self) -> NDArray[np.complex128]:
        return np.array(roots(self.den), dtype=complex)

    @cached_property
    def _horizon(self) -> int:
        radii = np.abs(self._poles)
        dead = max(self.delay) + self.lead
        if not self.settles:
            rates = np.abs(np.log(np.maximum(radii, 1e-9)))
            growth = rates[radii > 1 + UNIT_ROOT]
            if len(growth):  # Three doubling times.
                span = 3 * math.log(2) / growth.max()
            else:
                span = max(4 / rates[rates > UNIT_ROOT].min(initial=np.inf), INTEGRATOR_HORIZON)
            return int(min(max(span + dead, SHORTEST_HORIZON), LONGEST_HORIZON))
        slowest = -1 / math.log(max(radii.max(initial=0.0), 0.1))
        length = int(min((6 + len(radii)) * slowest + dead + SHORTEST_HORIZON, LONGEST_HORIZON))
        last = SHORTEST_HORIZON
        for i, num in enumerate(self.num):
            step, final = self.step(i, length), num.sum() / self.den.sum()
            band = SETTLED * max(abs(final), 0.5 * np.abs(step).max())
            unsettled = np.flatnonzero(np.abs(step - final) > band)
            last = max(last, unsettled[-1] + 2 if len(unsettled) else 0)
        return int(last)

    @property
    def poles(self) -> NDArray[np.complex128]:
        return self._poles

    @property
    def horizon(self) -> int:
        """The settling time in samples; without one, a few time constants or doubling times."""
        return self._horizon

    @property
    def settles(self) -> bool:
        return bool(np.abs(self._poles).max(initial=0.0) < 1 - UNIT_ROOT)

    @property
    def integrates(self) -> bool:
        return bool((np.abs(self._poles - 1) <= UNIT_ROOT).any())

    def delayed_step(self, i: int, length: int) -> Array:
        """A unit step on input i as it comes out of the dead time."""
        step = np.ones(length)
        step[: self.delay[i] + self.lead] = 0.0
        return step

    def step(self, i: int, length: int) -> Array:
        return lfilter(self.num[i], self.den, self.delayed_step(i, length))

    def steps(self, length: int) -> Array:
        return np.array([self.step(i, length) for i in range(len(self.num))])

    def step_spread(self, i: int, length: int) -> Array:
        """What each independent error does to the step response: (dB u - dA y) / A."""
        driven = lfilter(ONE, self.den, self.delayed_step(i, length))
        fed_back = lfilter(self.num[i], self.den, driven)
        by_num = self.num_spread[i] @ lagged(driven, len(self.num[i]))
        return by_num - self.den_spread @ lagged(fed_back, len(self.den))

    def response(self, i: int, omega: Array) -> NDArray[np.complex128]:
        """The frequency response, with `omega` in radians for each sample."""
        z = np.exp(-1j * omega)
        ratio = np.polyval(self.num[i][::-1], z) / np.polyval(self.den[::-1], z)
        return np.asarray(ratio * z ** (self.delay[i] + self.lead))

    def response_spread(self, i: int, omega: Array) -> NDArray[np.complex128]:
        """What each independent error does to the frequency response, relative to it."""
        powers = np.exp(-1j * np.outer(np.arange(max(len(self.den), len(self.num[i]))), omega))
        top, bottom = powers[: len(self.num[i])], powers[: len(self.den)]
        by_num = (self.num_spread[i] @ top) / (self.num[i] @ top)
        return np.asarray(by_num - (self.den_spread @ bottom) / (self.den @ bottom))


def lagged(signal: Array, count: int) -> Array:
    """Rows signal(k), signal(k-1), ..., from rest."""
    rows = np.zeros((count, len(signal)))
    for lag in range(min(count, len(signal))):
        rows[lag, lag:] = signal[: len(signal) - lag]
    return rows


def distances(steps: Array, reference: Array, weights: Array) -> tuple[float, Array]:
    """How far step responses are from a reference's: all inputs together, and each alone."""
    with np.errstate(all="ignore"):
        return relative(((steps - reference) ** 2).sum(axis=1), reference, weights)


def relative(squares: Array, reference: Array, weights: Array) -> tuple[float, Array]:
    """Squared errors of each input's step response, as distances. No response means infinity."""
    with np.errstate(all="ignore"):
        sizes = (reference**2).sum(axis=1)
        used = weights > 0
        whole = np.sqrt((squares * weights**2)[used].sum() / (sizes * weights**2)[used].sum())
        each = np.sqrt(squares / sizes)
    each[np.isnan(each)] = np.inf
    return (math.inf if math.isnan(whole) else float(whole)), each
