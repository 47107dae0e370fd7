"""Fit the parameters of one structure by Levenberg-Marquardt, an iteration at a time.

The score is the Bayesian information criterion (Schwarz 1978): N log(e'e / N) + parameters log N.
"""

import math
from collections.abc import Generator
from typing import TypeVar

from ..data.record import Record
from ..models.polynomial import Fit, Structure
from ..numerics.arrays import Array
from ..numerics.polynomials import decays_within, mean_delay
from .marquardt import Marquardt

SLOW_POLE = 5  # Tuned. What a pole beyond the data's reach costs, in parameters.
# Tuned. What zeros cost, in parameters, if their time constants are past so many rows.
SLOW_ZERO, SLOW_ROWS = 2, 40
USUAL_ORDER = 2  # Tuned. Most plants under control are well described by so many poles.
SAMPLING_DISCOUNT = 0.6  # Tuned. Off the cost of a term of B that sampling gives to each pole.
# Tuned. A new pole on a new zero promises little at first, so a start is given so much more hope.
BENEFIT_OF_DOUBT = 10.0
REFIT_STEPS = 8  # Tuned. A fit that starts near its answer needs no more.
# Tuned. Iterations end once the next would lower the score by less than this.
CONVERGED = 0.02
# Tuned. An integrator is cancelled if its ramp begins so many rows, or mean delays, off.
EARLY_ROWS, EARLY_DELAYS = 200, 10

T = TypeVar("T")
# Work that can be spread over samples. It yields the effort of each step, in about microseconds
# of compiled code. Effort is counted and never timed, so a replay stays exact.
Work = Generator[int, None, T]


def refine(record: Record, start: Fit, iterations: int, to_beat: float = math.inf) -> Work[Fit]:
    """Improve `start`, and score it by BIC. Gives up once the score `to_beat` is out of reach."""
    structure = start.structure
    marquardt, count = Marquardt(record, structure), record.count
    effort = 12 * len(record.stretches) + count * (structure.size + 6) // 170
    if not marquardt.start(start.theta):
        return Fit(structure, start.theta)
    yield 40 + effort  # With the making of `start`.
    nuisances = marquardt.predictor.nuisances * len(record.stretches)
    spare = count - structure.size - nuisances
    if spare < count // 2 or not 0 < marquardt.cost < math.inf:
        return Fit(structure, start.theta)
    # On a short record each parameter costs more, as in Hurvich and Tsai's correction of AIC.
    # Sampling gives every pole a term of B, so those terms come cheaper than further poles.
    natural = sum(min(n, structure.order) - 1 for n in structure.nb if n)
    parameters = structure.size + structure.integrating - SAMPLING_DISCOUNT * natural
    if record.excited:
        # Under feedback too plain a noise model biases the plant, so a full one costs nothing.
        parameters -= structure.nd + min(structure.nc, structure.nd)
    # Each further pole has a free state in each stretch, with which it could draw the load.
    further = max(structure.order - USUAL_ORDER, 0) * (record.offset or record.excited)
    parameters += further * (len(record.stretches) + 1 if record.excited or record.shaped else 2)
    penalty = (math.log(count) * parameters + 2 * nuisances) * (count / spare) ** 2
    for iteration in range(iterations):
        cost, fall = marquardt.cost, marquardt.propose()
        if not fall * count > CONVERGED * cost:
            break
        hoped = count * math.log(max(cost - 2 * fall, 1e-9 * cost) / count) + penalty
        if hoped > to_beat + BENEFIT_OF_DOUBT * (not iteration) or not marquardt.attempt():
            break
        yield effort
    cost, theta = marquardt.cost, marquardt.parameters()
    if structure.integrating and _barely_integrates(Fit(structure, theta)):
        return Fit(structure, theta)
    if not decays_within(theta[: structure.nf], record.reach / 2):
        if record.shaped and structure.nf > 1:  # It would draw what the nonlinear terms leave.
            return Fit(structure, theta)
        # Such a pole most often stands for an integrator, or for the load in each stretch.
        penalty += (SLOW_POLE + len(record.stretches)) * math.log(count)
    if record.offset and structure.order > 1 and _has_slow_zeros(structure, theta):
        penalty += SLOW_ZERO * math.log(count)
    return Fit(structure, theta, cost / spare, count * math.log(cost / count) + penalty)


def refit(record: Record, start: Fit) -> Work[Fit]:
    return refine(record, start, REFIT_STEPS)


def _has_slow_zeros(structure: Structure, theta: Array) -> bool:
    """Whether each path hides a slow pole from its input. Such a pole is most often the load's."""
    start = structure.nf + structure.na
    for terms in structure.nb:
        if terms == 1 or (terms and abs(mean_delay(theta[start : start + terms])) < SLOW_ROWS):
            return False
        start += terms
    return True


def _barely_integrates(fit: Fit) -> bool:
    """Whether a zero all but cancels the integrator, which then only serves to model the load.

    The step response tends to a ramp. That ramp would begin long before the step, or long after it.
    """
    parts = fit.polynomials
    lag = -mean_delay(parts.F)
    return all(
        not len(b) or not abs(mean_delay(b) + lag) < max(EARLY_ROWS, EARLY_DELAYS * lag)
        for b in parts.B
    )
