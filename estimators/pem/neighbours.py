"""The structures next to a fit, each with parameters that respond much as the fit does."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..models.polynomial import Fit, Polynomials, structure_of
from ..numerics.arrays import Array
from ..numerics.filters import lfilter
from ..numerics.polynomials import ONE, from_roots, mean_delay, radius, roots, stable, zeros_of
from .limits import HIGHEST_NOISE_ORDER, Limits

# Tuned. The orders of C and D, beyond what C needs to cancel A.
NOISE_MODELS = ((0, 0), (0, 1), (1, 1), (0, 2), (2, 2))
DRIFTING = 0.998  # Tuned. The pole that a wandering load starts from.
CANCELLING = 0.3  # Tuned. A zero is on a pole within this share of the pole's distance from 1.


def assemble(
    b: Sequence[Array],
    delay: tuple[int, ...],
    F: Array = ONE,
    A: Array = ONE,
    C: Array = ONE,
    D: Array = ONE,
    integrating: bool = False,
) -> Fit:
    nb = tuple(map(len, b))
    structure = structure_of(len(F) - 1, nb, delay, len(C) - 1, len(D) - 1, len(A) - 1, integrating)
    return Fit(structure, Polynomials(F, A, tuple(b), C, D).theta())


def conform(fit: Fit, limits: Limits, moving: Sequence[bool]) -> Fit:
    """The nearest fit with the numerators, dead times and noise model that `limits` asks for."""
    p, structure = fit.polynomials, fit.structure
    terms = structure.order + limits.feedthrough
    b = [
        _resized(each, 0 if not moves else terms if limits.tied else len(each) or terms)
        for each, moves in zip(p.B, moving, strict=True)
    ]
    delay = limits.delay or tuple(min(d, limits.longest_delay) for d in structure.delay)
    if delay != structure.delay or tuple(map(len, b)) != structure.nb:
        fit = _with(fit, delay, B=tuple(b))
    if limits.noise_order is not None:
        fit = _with_noise(fit, *limits.fixed_noise(structure))
    return fit


def neighbours(fit: Fit) -> Iterator[Fit]:
    """In the order in which they most often pay."""
    structure = fit.structure
    cancelling = structure.order - structure.nf
    for nc, nd in NOISE_MODELS:
        yield _with_noise(fit, nc + cancelling, nd)
    if structure.nd:
        yield from with_wandering_load(fit)
    if cancelling:
        yield _with_noise(fit, structure.nc - 1 if structure.nc else 0, structure.nd)
    for i in np.flatnonzero(structure.nb).tolist():
        yield from _other_paths(fit, i)
    yield from _cancelled(fit)
    yield from _other_orders(fit)
    yield from _other_kinds(fit)
    yield from _slowest_as_load(fit)


def as_settling(fit: Fit) -> Fit:
    """Move the poles in A to F if all of them decay, for then the noise need not share them."""
    if not fit.structure.na or not stable((p := fit.polynomials).A):
        return fit
    C = _of_order(p.C, min(len(p.C) - 1, HIGHEST_NOISE_ORDER))
    D = np.convolve(p.D, p.A)
    D = _of_order(D, min(len(D) - 1, HIGHEST_NOISE_ORDER))
    return _with(fit, F=np.convolve(p.F, p.A), A=ONE, C=C, D=D)


def unpinned(fit: Fit) -> Fit:
    """Pull in a ringing pole that has run against the unit circle, where it blocks each step."""
    poles = roots(fit.polynomials.F)
    freed = [
        (0.95 * pole if pole.imag else 0.0) if abs(pole) > 0.999 and abs(pole - 1) > 0.05 else pole
        for pole in poles
    ]
    return fit if freed == poles else _with(fit, F=from_roots(freed))


def without_noise(fit: Fit) -> Fit:
    return _with_noise(fit, 0, 0)


def shifted(fit: Fit, shifts: Sequence[int]) -> Fit:
    s = fit.structure
    delay = tuple(d + shift for d, shift in zip(s.delay, shifts, strict=True))
    return Fit(structure_of(s.nf, s.nb, delay, s.nc, s.nd, s.na, s.integrating), fit.theta)


def _with(
    fit: Fit, delay: tuple[int, ...] | None = None, integrating: bool | None = None, **parts: object
) -> Fit:
    p = fit.polynomials._replace(**parts)  # type: ignore[arg-type]
    integrating = fit.structure.integrating if integrating is None else integrating
    return assemble(p.B, delay or fit.structure.delay, p.F, p.A, p.C, p.D, integrating)


def _resized(b: Array, count: int) -> Array:
    """As many terms, with the same sum."""
    if count == len(b):
        return b
    resized = np.zeros(count)
    resized[: len(b)] = b[:count]
    if 0 < count < len(b):
        resized[-1] += b[count:].sum()
    return resized


def _with_noise(fit: Fit, nc: int, nd: int) -> Fit:
    p, structure = fit.polynomials, fit.structure
    if (nc, nd) == (structure.nc, structure.nd):
        return fit
    C, D = p.C, p.D
    if nc > structure.nc and nd > structure.nd:
        # A slow pole and zero that nearly cancel are how a wandering load looks under noise.
        C, D = np.convolve(C, [1.0, -0.9]), np.convolve(D, [1.0, -0.95])
    return _with(fit, C=_of_order(C, nc), D=_of_order(D, nd))


def _of_order(polynomial: Array, order: int) -> Array:
    while len(polynomial) - 1 > order:
        polynomial = _without_fastest(polynomial)
    return _resized(polynomial, order + 1)


def _without_fastest(polynomial: Array) -> Array:
    *others, fastest = sorted(roots(polynomial), key=lambda root: abs(root - 1))
    if fastest.imag:  # Its conjugate stays, as a real root.
        others[-1] = fastest.real
    return from_roots(others)


def load_through_plant(fit: Fit) -> Iterator[Fit]:
    """Sensor noise on a load that drifts, and passes the plant's slowest lag."""
    slowest = min(radius(fit.polynomials.F), DRIFTING - 1e-3)
    if fit.structure.order == fit.structure.nf and slowest > 0.5:
        C = from_roots([slowest**3] * 2)
        yield _with(fit, C=C, D=from_roots([slowest, DRIFTING]))


def with_wandering_load(fit: Fit) -> Iterator[Fit]:
    """For white noise or noise of one pole: the same, on a load that drifts."""
    if not fit.structure.nc and fit.structure.nd < HIGHEST_NOISE_ORDER:
        D = np.convolve(fit.polynomials.D, [1.0, -DRIFTING])
        yield _with(fit, C=np.array([1.0, -(DRIFTING**10)]), D=D)


def as_leaking(fit: Fit) -> Iterator[Fit]:
    """An integrator as a slow lag."""
    if fit.structure.integrating:
        F = np.convolve(fit.polynomials.F, [1.0, -0.998])
        yield _with(fit, integrating=False, F=F, C=ONE, D=np.array([1.0, -0.5]))


def simplified(fit: Fit) -> Iterator[Fit]:
    """Two lags and a dead time with the fit's early response, for one with poles to spare.

    No small step leads there, once a slow pole and a zero have taken on the load.
    """
    structure, p = fit.structure, fit.polynomials
    slow = [abs(pole) for pole in roots(p.F) if pole.real > 0.3]
    lags = sorted(-1 / math.log(radius) for radius in slow if radius < 1)
    lags = [lag for lag in lags if lag < -1 / math.log(DRIFTING)][-2:]
    if not lags or structure.na or (structure.order <= 2 and max(structure.nb) == 1):
        return
    F = from_roots(
        math.exp(-1 / lag) for lag in (lags if len(lags) > 1 else (lags[0], lags[0] / 4))
    )
    at = int(2 * sum(lags)) + 2
    unit, den = lfilter(ONE, F, np.ones(at))[-1], fit.whole_denominator()
    B = [lfilter(b, den, np.ones(at))[-1:] / unit if len(b) else b for b in p.B]
    plain = assemble(
        B, structure.delay, F, C=_of_order(p.C, min(structure.nc, structure.nd)), D=p.D
    )
    yield next(load_through_plant(plain), plain) if structure.nd > 1 else plain
    if max(structure.nb) > 1:  # Sampling gives two lags two terms, which clean data insists on.
        yield _with(plain, B=tuple(np.repeat(b / 2, 2) for b in B))


def one_lag(fit: Fit) -> Fit:
    """With the gain and the rise time of a fit that settles, and no noise model."""
    plant, delay = fit.transfer(1), fit.structure.delay
    steps = plant.steps(plant.horizon)
    strongest = int(np.abs(steps[:, -1]).argmax())
    risen = np.abs(steps[strongest]) >= (1 - 1 / math.e) * abs(steps[strongest, -1])
    pole = math.exp(-1 / max(int(risen.argmax()) - delay[strongest], 1))
    B = [
        step[-1:] * (1 - pole) if terms else np.zeros(0)
        for step, terms in zip(steps, fit.structure.nb, strict=True)
    ]
    return assemble(B, delay, from_roots([pole]))


def _other_paths(fit: Fit, i: int) -> Iterator[Fit]:
    B = fit.polynomials.B
    b = B[i]

    def path(numerator: Array, shift: int) -> Fit:
        changed = fit if numerator is b else _with(fit, B=(*B[:i], numerator, *B[i + 1 :]))
        return shifted(changed, [shift * (k == i) for k in range(len(B))])

    yield path(b, 1)
    yield path(b, -1)
    if len(b) > 1:
        yield path(_resized(b, len(b) - 1), 0)
        yield path(_resized(b[::-1], len(b) - 1)[::-1], 1)
    yield path(np.array([*b, 0.0]), 0)
    yield path(np.array([0.0, *b]), -1)


def _other_orders(fit: Fit) -> Iterator[Fit]:
    """A lag more or less, traded for dead time so that the mean delay stays."""
    p, structure = fit.polynomials, fit.structure

    def traded(F: Array, lag: float, B: Sequence[Array]) -> Fit:
        ratio = F.sum() / p.F.sum()
        changed = _with(fit, F=F, B=tuple(b * ratio for b in B))
        shifts = [
            max(round(lag), -d) * bool(len(b)) for d, b in zip(structure.delay, B, strict=True)
        ]
        return shifted(changed, shifts)

    slowest = -1 / math.log(max(radius(p.F), 0.5))
    for lag in sorted({1.0, min(max(structure.delay), 3) or 1.0, max(slowest / 4, 1.0)}):
        F = np.convolve(p.F, [1.0, -lag / (1 + lag)])
        yield traded(F, -lag, p.B)
    for pole in (0.5, math.exp(-1 / (3 * slowest))):  # With a zero on it, to be pulled apart.
        pair = np.array([1.0, -pole])
        B = tuple(np.convolve(b, [1.0, -0.99 * pole]) if len(b) else b for b in p.B)
        gain = (1 - pole) / (1 - 0.99 * pole)
        yield _with(fit, F=np.convolve(p.F, pair), B=tuple(b * gain for b in B))
    if structure.nf:
        F = _without_fastest(p.F)
        lag = mean_delay(F) - mean_delay(p.F)
        yield traded(F, lag, [_resized(b, max(len(b) - 1, 1) if len(b) else 0) for b in p.B])
    if structure.na:
        yield _with(fit, A=_without_fastest(p.A), C=_of_order(p.C, max(structure.nc - 1, 0)))


def _cancelled(fit: Fit) -> Iterator[Fit]:
    """Without a real pole that a zero of each path all but cancels, and without those zeros."""
    p = fit.polynomials
    if 1 in fit.structure.nb or fit.structure.nf < 2:
        return
    poles, zeros = roots(p.F), [zeros_of(b) for b in p.B if len(b)]
    for i, pole in enumerate(poles):
        near = CANCELLING * abs(1 - pole)
        if not pole.imag and all(any(abs(zero - pole) < near for zero in each) for each in zeros):
            factor = from_roots([pole])
            B = tuple(lfilter(ONE, factor, b[:-1]) if len(b) else b for b in p.B)
            yield _with(fit, F=from_roots(poles[:i] + poles[i + 1 :]), B=B)


def _slowest_as_load(fit: Fit) -> Iterator[Fit]:
    """A mode that hardly decays may be the load's, such as a daily swing, and not the plant's."""
    p = fit.polynomials
    poles = sorted(roots(p.F), key=abs)
    count = 2 if poles and poles[-1].imag else 1
    if len(poles) > count and abs(poles[-1]) > 0.995 and fit.structure.order == len(poles):
        F, D = from_roots(poles[:-count]), from_roots(poles[-count:])
        B = tuple(lfilter(b, D, np.eye(1, max(len(b) - count, 1))[0]) if len(b) else b for b in p.B)
        for fading in (0.9, 0.995):
            yield _with(fit, F=F, B=B, C=D * fading ** np.arange(count + 1), D=D)


def _other_kinds(fit: Fit) -> Iterator[Fit]:
    """The pole nearest to 1 as an integrator, or an integrator as a pole on either side of 1."""
    p, structure = fit.polynomials, fit.structure
    if structure.integrating:
        yield from as_leaking(fit)
        yield _with(fit, integrating=False, A=np.convolve(p.A, [1.0, -1.0]))
        return
    for name, polynomial in (("F", p.F), ("A", p.A)):
        poles = sorted(roots(polynomial), key=lambda root: abs(root - 1))
        if poles and abs(poles[0] - 1) < 0.1:
            others = from_roots(poles[1:])
            if name == "A":
                yield _with(fit, integrating=True, A=others)
                continue
            # The noise may be on the output alone, or the load may be integrated too.
            yield _with(fit, integrating=True, F=others, C=np.convolve(p.C, [1.0, -0.999]))
            yield _with(fit, integrating=True, F=others, C=np.array([1.0, -0.8, 0.0]), D=ONE)
