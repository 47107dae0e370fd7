"""Fit the parameters of one structure by Levenberg-Marquardt, an iteration at a time."""

import math
from collections.abc import Generator
from typing import TypeVar

import numpy as np

from ..core.arrays import Array
from ..core.polynomials import mean_delay, mirrored, monic, stable
from .predictor import Predictor, damped_step
from .record import Record
from .structure import Fit, Structure, difference_basis, split

T = TypeVar("T")
# Work that can be spread over samples. It yields the effort of each step, in about microseconds
# of compiled code. Effort is counted and never timed, so a replay stays exact.
Work = Generator[int, None, T]


def polish(record: Record, start: Fit, iterations: int, to_beat: float = math.inf) -> Work[Fit]:
    """Improve `start`, and score it by BIC. Gives up once the score `to_beat` is out of reach."""
    structure = start.structure
    predictor = Predictor(structure, record.offset)
    basis, count = difference_basis(structure.counts), record.count
    effort = 20 * len(record.stretches) + count * (structure.size + 6) // 100

    def evaluate(theta: Array) -> Array:
        normal = np.zeros((structure.size + 1, structure.size + 1))
        for a, b in record.stretches:
            rests = record.rests_before(a)
            predictor.add_normal(normal, record.u, record.pad + a, record.y[a:b], rests)
        return normal

    theta = start.theta
    if not predictor.load(theta):
        return Fit(structure, theta)
    normal = evaluate(theta)
    yield effort
    nuisances = predictor.nuisances * len(record.stretches)
    spare = count - structure.size - nuisances
    if spare < count // 2 or not 0 < normal[-1, -1] < math.inf:
        return Fit(structure, theta)
    # On a short record each parameter costs more, as in Hurvich and Tsai's correction of AIC.
    # Sampling gives every pole a term of B, so those terms come cheaper than further poles.
    natural = sum(min(n, structure.order) - 1 for n in structure.nb if n)
    parameters = structure.size + structure.integrating - 0.6 * natural
    penalty = (math.log(count) * parameters + 2 * nuisances) * (count / spare) ** 2
    damping = 1e-6
    for iteration in range(iterations):
        cost = normal[-1, -1]
        step, fall = damped_step(normal, damping)
        if not fall * count > 0.02 * cost:
            break
        hoped = count * math.log(max(cost - 2 * fall, 1e-9 * cost) / count) + penalty
        if iteration and hoped > to_beat:
            break
        step = step @ basis
        if not predictor.load(theta + step):
            step = _stabilised(structure, theta + step) - theta
            if not predictor.load(theta + step):
                break
        trial = evaluate(theta + step)
        yield effort
        if 0 < trial[-1, -1] < cost:
            theta, normal, damping = theta + step, trial, damping / 10
        else:
            damping = max(20 * damping, 1e-3)
    cost = float(normal[-1, -1])
    if structure.integrating and _barely_integrates(Fit(structure, theta)):
        return Fit(structure, theta)
    if _outlasts(theta[: structure.nf], count):
        penalty += 6 * math.log(count)  # It most often stands for a drifting load or an integrator.
    return Fit(structure, theta, cost / spare, count * math.log(cost / count) + penalty)


def _stabilised(structure: Structure, theta: Array) -> Array:
    f, a, *b, c, d = split(structure, theta)
    f, c, d = (mirrored(monic(each), 1e-5)[1:] for each in (f, c, d))
    return np.concatenate((f, a, *b, c, d))


def _barely_integrates(fit: Fit) -> bool:
    """Whether a zero all but cancels the integrator, which then only serves to model the load.

    The step response tends to a ramp. That ramp would have had to begin long before the step.
    """
    parts = fit.polynomials()
    lag = -mean_delay(parts.F)
    return all(not len(b) or not mean_delay(b) + lag > -max(200, 10 * lag) for b in parts.B)


def _outlasts(f: Array, samples: int) -> bool:
    """Whether a pole of F has a time constant of more than half the record."""
    return not stable(monic(f) * np.exp(np.arange(len(f) + 1) * (2 / samples)))
