"""Find stiction or backlash in a valve from a controller's output u and the measured value y.

This is Hammerstein identification with a grid over a stiction model (Jelali 2008; Choudhury, Jain
and Shah 2008). The stem v follows their two-parameter model, but sticks only where u turns:

    p(k) = p(k-1), clipped to u(k) - S/2 ... u(k) + S/2
    v(k) = p(k) + J/2 if p last rose, and p(k) - J/2 if it last fell

The band S is how far u must turn back to move the stem. It then jumps by J, which is 0 for
backlash. For each valve of the grid, least squares fits the ARX model

    y(k) = c + A(q) y(k-1) + B(q) v(k-d) + e(k)

where A and B are sums of fixed lags, so that few terms cover fast, slow and integrating plants.
The best valve must predict y better than two rivals with no friction: the same model of u itself,
and of a static curve of u. It must also leave little for u to explain, which is the encompassing
test of Mizon and Richard (1986). A load that jumps now and then fails that.
"""

import math
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Array
from ..numerics.columns import held
from ..numerics.ranks import distinct
from ..numerics.stem import lag_bank, stem_positions

# Tuned. With fewer readings, the search finds a valve in noise.
FEWEST_ROWS = 200
# Tuned. The fit takes the newest rows, which bounds its cost.
MOST_ROWS = 750
# Tuned. Rows are averaged until a swing of u from its mean and back takes about so many.
SWING_ROWS = 120
# Tuned. A controller makes at least so many steps, and half of them are under this share of its
# range. A thermostat and a step test do not.
FEWEST_STEPS, SMALL_STEP = 30, 0.2
# Tuned. Lags of about 2, 6 and 25 rows span the loops whose swings the rows can show.
RATES = np.array([0.4, 0.15, 0.04])
# Tuned. Dead times in rows. The lags fill in between them.
DELAYS = (0, 1, 2, 3, 4, 6, 8, 11, 15, 20)
# Tuned. Rows left out at the start and after a cut, where the past is not known.
SETTLING = 10
# Tuned. The bands of the grid, as shares of the range of u.
BANDS = (0.1, 0.18, 0.25, 0.31, 0.38, 0.46, 0.54, 0.62, 0.7, 0.78, 0.86, 0.92, 0.97)
# Tuned. A narrower band matters little, and a load that jumps can imitate it. It imitates
# backlash best, so that must be wider than a band of which the stem jumps a clear share.
LEAST_BAND, LEAST_BACKLASH, CLEAR_JUMP = 0.18, 0.38, 0.2
# Tuned. With a wider band, the stem's start matters for much of the record.
WIDE_BAND = 0.5
# Tuned. A band as wide as that range lets the stem move one way only, from one of so many starts.
ONE_WAY_STARTS = 9
# Tuned. The share of the band that the grid's stems jump. The search finds the rest.
GRID_JUMPS = (0.0, 0.4)
# Tuned. The search then tries bands that differ by these shares, and by halves of them.
REFINEMENTS = (0.12, 0.04)
# Tuned. The rival's curve bends at these shares of the range of u.
KNOTS = np.array([0.15, 0.32, 0.5, 0.68, 0.85])
# Tuned. More turns between the curve and the lags hardly lower the rival's error.
TURNS = 3
# Derived. Evidence is n log(ratio of squared errors), and Akaike charges this much for a term.
TERM = 2.0
# Tuned. The evidence that a valve needs against a linear model. Noise alone gives under 20.
LEAST_EVIDENCE = 30.0
# Tuned. The search ends after the grid if no valve has this much.
PROMISING = 6.0
# Tuned. What u adds to the valve's model is at most this share of that evidence.
ENCOMPASSED = 0.4
# Tuned. The bends of u and y agree in sign by more than this under proportional action.
CLEAR_ACTION = 0.3
# Tuned. Errors within this share of the resolution of y are no evidence: a loop hunts between
# two rounded readings much as it does with stiction.
ROUNDING = 0.5
# Tuned. Nor are errors within this share of the spread of y, which no real sensor resolves.
EXACT = 0.01
# Derived. It keeps the equations solvable when a stem never moves, far above rounding errors.
RIDGE = 1e-9

# Columns: the band, the share of it that the stem jumps, and the stem's start within the band.
_GRID = np.array(
    [
        valve
        for band in BANDS
        for valve in product([band], GRID_JUMPS, (-1, 1) if band > WIDE_BAND else (0,))
    ]
    + [(1.0, 0.0, start) for start in np.linspace(-0.8, 0.8, ONE_WAY_STARTS)]
)
# Each term's sum over the first rows after a step. With the weights it gives the plant's sign.
_EARLY_RESPONSE = np.r_[7.0, 6.0, (1 - (1 - RATES[:, None]) ** np.arange(7)).sum(axis=1)]


class Stiction(NamedTuple):
    """The band S and the jump J in the units of u. Both are 0 if no friction shows."""

    size: float = 0.0
    jump: float = 0.0


def stiction(
    u: Array, y: Array, cuts: Sequence[int] = (), others: Sequence[Array] = ()
) -> Stiction | None:
    """None if the rows cannot tell. u[k] is the last input before y[k], and either may be NaN.

    Rows before and after one of the `cuts` are apart in time. `others` are the other inputs.
    """
    known = np.isfinite(u) & np.isfinite(y)
    if known.sum() < FEWEST_ROWS or not _modulates(u := held(u)):
        return None
    y = held(y)
    stride, action = _stride(u, int(known.sum())), _action(u, y)
    for cut in (0, *cuts):
        known[cut : cut + SETTLING * stride] = False
    # A mean of u must end before the mean of y begins, or it holds the controller's answer to y.
    u = np.r_[np.full(stride - 1, u[0]), u][: len(u)]
    newest = slice(-stride * min(len(u) // stride, MOST_ROWS), None)
    u, y, used = (
        u[newest],
        y[newest],
        np.asarray(known[newest].reshape(-1, stride).any(axis=1), float),
    )
    used[:SETTLING] = 0.0
    span = float(np.ptp(u))
    if not (span and np.ptp(y)) or used.sum() < FEWEST_ROWS // 2:
        return None
    loads = [held(each)[newest] for each in others if np.isfinite(each).any()]
    fits = _Fits((u - u.min()) / span, y, loads, used, stride)
    found = _search(fits)
    if found is None or not _beats_rivals(fits, *found, action):
        return Stiction()
    band, share, _ = found[0].tolist()
    return Stiction(span * band, span * band * share)


class _Fits:
    """Least squares of y on its own past, on the other inputs, and on the terms of a model."""

    def __init__(self, u: Array, y: Array, loads: list[Array], used: Array, stride: int) -> None:
        self.u, self.used, self.stride = u, used, stride
        self.linear = self._means(u)
        y = (y - y.mean()) / y.std()
        means, steps = self._means(y), np.abs(np.diff(y))
        terms = [np.ones_like(means), _bank(means, 1)[0], _bank(means, 3)[0, :2]]
        terms += [_bank(self._means((x - x.mean()) / x.std()), 0)[0] for x in loads if np.ptp(x)]
        past = np.vstack(terms) * self.used
        self.basis = np.linalg.inv(np.linalg.cholesky(_ridged(past @ past.T))) @ past
        target = means[0] * self.used
        self.left = target - (self.basis @ target) @ self.basis
        self.rows = int(used.sum())
        floor = max(ROUNDING * steps[steps > 0].min(), EXACT)
        self.total = float(self.left @ self.left + self.rows * floor**2)

    def _means(self, signal: Array) -> Array:
        return np.ascontiguousarray(signal.reshape(1, -1, self.stride).mean(axis=2))

    def stems(self, valves: Array) -> Array:
        out = np.empty((len(valves), len(self.used)))
        stem_positions(out, self.u, valves, self.stride)
        return out

    def _solve(self, models: Array) -> tuple[Array, Array]:
        """Each model's weights and squared error. The axes are models, terms and rows."""
        models *= self.used  # In place, since a copy costs as much as the fit.
        flat = models.reshape(-1, len(self.used))
        shared = (flat @ self.basis.T).reshape(*models.shape[:2], -1)
        gram = models @ models.swapaxes(1, 2) - shared @ shared.swapaxes(1, 2)
        moment = (flat @ self.left).reshape(*models.shape[:2], 1)
        weights = np.linalg.solve(_ridged(gram), moment)
        return weights[:, :, 0], self.total - (moment * weights).sum(axis=(1, 2))

    def weights(self, terms: Array) -> Array:
        return np.asarray(self._solve(terms[None])[0][0])

    def error(self, terms: Array) -> float:
        return float(self._solve(terms[None])[1][0])

    def best_delay(self, signal: Array) -> tuple[int, float]:
        _, errors = self._solve(np.concatenate([_bank(signal, delay) for delay in DELAYS]))
        return DELAYS[int(errors.argmin())], float(errors.min())

    def best_valve(self, valves: Array, delay: int) -> tuple[Array, float]:
        _, errors = self._solve(_bank(self.stems(valves), delay))
        return valves[errors.argmin()], float(errors.min())


def _search(fits: _Fits) -> tuple[Array, tuple[int, int]] | None:
    """The best valve, with its dead time and the linear model's."""
    linear_delay, linear = fits.best_delay(fits.linear)
    # A linear model takes the time for which the stem sticks as dead time.
    valve, error = min(
        (fits.best_valve(_GRID, delay) for delay in sorted({0, linear_delay})),
        key=lambda each: each[1],
    )
    delay, error = fits.best_delay(fits.stems(valve[None]))
    if fits.rows * math.log(linear / error) < PROMISING or valve[0] < LEAST_BAND:
        return None
    for step in REFINEMENTS:
        bands = valve[0] * (1 + step * np.linspace(-1, 1, 5))
        shares = distinct(np.clip(valve[1] + 2 * step * np.arange(-1, 2), 0, 1))
        valve, _ = fits.best_valve(np.array(list(product(bands, shares, valve[2:]))), delay)
        starts = dict.fromkeys((valve[2], 0, -1, 1))
        valve, _ = fits.best_valve(np.array([[*valve[:2], at] for at in starts]), delay)
        delay, _ = fits.best_delay(fits.stems(valve[None]))
    least = LEAST_BAND if valve[1] >= CLEAR_JUMP else LEAST_BACKLASH
    # At the longest dead time, the stem more likely times the next swing of a load that repeats.
    return (valve, (delay, linear_delay)) if valve[0] >= least and delay < DELAYS[-1] else None


def _beats_rivals(fits: _Fits, valve: Array, delays: tuple[int, int], action: float) -> bool:
    """`action` is the sign of the controller's gain, or 0 if that is not known."""
    sticky = _bank(fits.stems(valve[None]), delays[0])[0]
    if action * (fits.weights(sticky) @ _EARLY_RESPONSE) > 0:
        return False  # No loop has positive feedback: this "stem" only tells of a load's jumps.
    linear = [_bank(fits.linear, delay)[0] for delay in sorted(set(delays))]
    own = fits.error(sticky)

    def evidence(rival: float) -> float:
        return fits.rows * math.log(rival / own)

    gained = evidence(min(map(fits.error, linear)))
    left = -evidence(fits.error(np.vstack((sticky, *linear)))) - TERM * sum(map(len, linear))
    return (
        gained >= LEAST_EVIDENCE
        and left <= ENCOMPASSED * gained
        and all(evidence(_curved(fits, delay)) + TERM * len(KNOTS) > 0 for delay in set(delays))
    )


def _curved(fits: _Fits, delay: int) -> float:
    """The error behind a curve that never falls, by the turns of Narendra and Gallman (1966)."""
    edges = np.r_[0.0, KNOTS, 1.0][:, None]
    pieces = _bank(np.clip(fits.linear, edges[:-1], edges[1:]), delay)
    slopes = np.ones(len(pieces))
    for _ in range(TURNS):
        weights = fits.weights(np.tensordot(slopes, pieces, 1))
        slopes = np.maximum(fits.weights(weights @ pieces), 0.0)
    return fits.error(np.tensordot(slopes, pieces, 1))


def _action(u: Array, y: Array) -> float:
    """Proportional action copies each bend of y to the next u, with the controller's sign."""
    agreement = float(np.sign(np.diff(u[1:], 2) * np.diff(y[:-1], 2)).mean())
    return math.copysign(1.0, agreement) if abs(agreement) > CLEAR_ACTION else 0.0


def _bank(signals: Array, delay: int) -> Array:
    out = np.empty((len(signals), 2 + len(RATES), signals.shape[1]))
    lag_bank(out.reshape(-1, signals.shape[1]), signals, delay, RATES)
    return out


def _ridged(gram: Array) -> Array:
    return gram + RIDGE * MOST_ROWS * np.eye(gram.shape[-1])


def _modulates(u: Array) -> bool:
    steps = np.abs(np.diff(u))
    if np.mean(steps**2) > u.var():  # Mostly noise, which would shake a stem loose.
        return False
    steps = steps[steps > 0]
    return len(steps) >= FEWEST_STEPS and bool((steps < SMALL_STEP * np.ptp(u)).mean() > 0.5)


def _stride(u: Array, readings: int) -> int:
    """Noise hides a slow swing from one row to the next, and means over blocks bring it out."""
    away = u - u.mean()
    sides = np.sign(away[np.abs(away) > away.std() / 2])
    swings = 1 + int(np.count_nonzero(np.diff(sides)))
    return max(1, min(len(u) // (swings * SWING_ROWS), readings // FEWEST_ROWS))
