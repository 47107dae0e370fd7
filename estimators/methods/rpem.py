"""The recursive prediction-error method, and with its learning off the model of `auto`.

After L. Ljung (1979). A recursion finds only the nearest minimum, so it starts from the batch fit,
with that fit's information.
"""

import math

import numpy as np

from ..core.arrays import Array
from ..core.factor import Factor
from ..core.filters import dot, is_stable, push
from ..core.polynomials import radius
from ..core.transfer import Transfer
from ..fitting.running import RunningPredictor
from ..fitting.structure import Fit, split
from .block import Block, canonical_states, realise
from .naming import Parameter, series, where
from .plan import Plan

LEVEL_PRIOR = 1e-3


class Rpem(Block):
    """theta += P psi e, where psi = -de/dtheta in the model of `fitting.structure`:

        f: -D/(C F) w    a: -D/C y    b: D/(C F) u    c: e / C    d: -v / C    level: D(1)/C(1)

    The level is the factor's first unknown. A step is halved until the predictor is stable.
    """

    def __init__(self, plan: Plan) -> None:
        estimate = plan.estimates[plan.outputs.start]
        self.structure = structure = estimate.fit.structure
        super().__init__(plan, canonical_states(structure.order, list(structure.nb), plan.lead))
        units = self._units()
        self.predictor = RunningPredictor(
            Fit(structure, estimate.fit.theta / units), self.inputs + 3
        )
        self.order, self.size = structure.order, structure.size
        self.factor = Factor(self.size + 1, 1, LEVEL_PRIOR if self.offset else 1.0)
        noise_sd = math.sqrt(estimate.fit.variance) / self.scale[0]
        self._inform(noise_sd * np.linalg.inv(estimate.spread / units).T, noise_sd)
        # The filtered signals of psi, newest first. The inputs' come last.
        longest = max(*structure.counts, 1)
        self.signals = np.zeros((4 + self.inputs, longest))
        self.equation = np.zeros((1, self.order + sum(structure.nb)))
        self.trial = np.zeros(self.size)
        self.work = np.zeros(self.size + 1)
        self.white_share = _white_share(estimate.fit)
        self.observer.rest_limit = 0.0
        if self.order > structure.nf:
            self.observer.kalman = True
            self.observer.process_noise = _process_noise(estimate.fit)
        self._realise()

    def _units(self) -> Array:
        """What each scaled parameter is worth in the user's units."""
        factors = [1.0, 1.0, *self.frame.gains(self.first), 1.0, 1.0]
        return np.repeat(factors, self.structure.counts)

    def _inform(self, rows: Array, noise_sd: float) -> None:
        """Start the factor from the batch fit's information, and its residual variance."""
        for row in rows:
            np.asarray(self.factor.row)[:] = (0.0, *row, 0.0)
            self.factor.add()
        self.factor.count += 50
        self.factor.cost[0] = noise_sd**2 * (self.factor.count - self.factor.size)

    def update(self, learning: bool) -> None:
        predictor = self.predictor
        last_y = predictor.last_y
        predictor.predict(self.lines)
        learns = learning and self.complete()
        predictor.correct(self.y[0], 0.0 if learns else self.level_gain)
        self._filter_inputs()
        if learns:
            self._learn()
        self._filter_outputs(predictor.last_y - (last_y if predictor.integrating else 0.0))
        if learns or self.observer.kalman:
            self._realise()

    def report(self) -> None:
        predictor = self.predictor
        self.innovation[0] = self.y[0] - predictor.predicted
        if self.observer.kalman:
            self.filtered[0] = self.observer.output(0, self.now)
        else:
            self.filtered[0] = predictor.last_y - self.white_share * predictor.e

    def _filter_inputs(self) -> None:
        predictor = self.predictor
        for i in range(self.inputs):
            self._divide(4 + i, predictor.whiten(3 + i, self.now[i]), 0, predictor.nf)

    def _filter_outputs(self, y: float) -> None:
        predictor = self.predictor
        self._divide(0, -predictor.whiten(1, predictor.w), 0, predictor.nf)
        self._divide(1, -predictor.whiten(2, y), 0, 0)
        self._divide(2, predictor.e, predictor.c_start, predictor.nc)
        self._divide(3, -predictor.v, predictor.c_start, predictor.nc)

    def _divide(self, signal: int, value: float, start: int, order: int) -> None:
        """Pass a value through one over the polynomial at `start`, into `signals`."""
        history = self.signals[signal]
        push(history, value - dot(self.predictor.theta, start, history, order))

    def _learn(self) -> None:
        predictor, factor = self.predictor, self.factor
        factor.forget(self.keep)
        c_sum = d_sum = 1.0
        for i in range(predictor.nc):
            c_sum += predictor.theta[predictor.c_start + i]
        for i in range(predictor.nd):
            d_sum += predictor.theta[predictor.c_start + predictor.nc + i]
        factor.row[0] = d_sum / c_sum if self.offset else 0.0
        column = self._lay(1, 0, predictor.nf)
        column = self._lay(column, 1, predictor.na)
        for i in range(self.inputs):
            column = self._lay(column, 4 + i, predictor.nb[i])
        column = self._lay(column, 2, predictor.nc)
        column = self._lay(column, 3, predictor.nd)
        factor.row[column] = predictor.e
        factor.add()
        factor.step()
        share = 1.0
        for _ in range(10):
            for i in range(self.size):
                self.trial[i] = predictor.theta[i] + share * factor.solution[0, i + 1]
            if (
                is_stable(self.trial, 0, predictor.nf, self.work)
                and is_stable(self.trial, predictor.c_start, predictor.nc, self.work)
                and is_stable(self.trial, predictor.c_start + predictor.nc, predictor.nd, self.work)
            ):
                for i in range(self.size):
                    predictor.theta[i] = self.trial[i]
                predictor.raise_level(share * factor.solution[0, 0])
                return
            share /= 2

    def _lay(self, column: int, signal: int, count: int) -> int:
        for lag in range(count):
            self.factor.row[column + lag] = self.signals[signal, lag]
        return column + count

    def _realise(self) -> None:
        """The plant is F A y = B u + F(1) level."""
        predictor, den = self.predictor, self.work
        den[0], f_sum = 1.0, 1.0
        for i in range(1, self.order + 1):
            den[i] = predictor.theta[i - 1] if i <= predictor.nf else 0.0
            f_sum += den[i]
        for i in range(self.order, 0, -1):
            for lag in range(1, min(predictor.na, i) + 1):
                den[i] += predictor.theta[predictor.nf + lag - 1] * den[i - lag]
        for i in range(self.order, 0, -1):
            self.equation[0, i - 1] = den[i] - den[i - 1] if predictor.integrating else den[i]
        for i in range(self.equation.shape[1] - self.order):
            self.equation[0, self.order + i] = predictor.theta[predictor.nf + predictor.na + i]
        realise(self.observer, self.equation, 0, self.order, self.nb, self.lead)
        if self.observer.kalman:
            self.observer.drift[0] = f_sum * predictor.level

    def settle(self, u: Array, y: Array) -> None:
        w = np.nan_to_num((u - self.frame.u0) / self.frame.u_scale)
        output = float(np.nan_to_num((y[self.first] - self.centre[0]) / self.scale[0]))
        parts = Fit(self.structure, np.asarray(self.predictor.theta)).polynomials()
        self.predictor.settle(float(w @ [b.sum() for b in parts.B]) / parts.F.sum(), output)
        observer = self.observer
        if observer.kalman:
            np.asarray(observer.P)[:] *= 1e4
        else:
            free = np.eye(observer.states) - np.asarray(observer.A)
            np.asarray(observer.x)[:] = np.linalg.solve(free, np.asarray(observer.B) @ w)

    def relevel(self) -> None:
        super().relevel()
        self.factor.release(LEVEL_PRIOR if self.offset else 1.0)

    def _estimate(self) -> tuple[Fit, Array]:
        spread = math.sqrt(self.factor.variance(0)) * self.factor.inverse()[1:, 1:].T
        return Fit(self.structure, np.array(self.predictor.theta)), spread

    def transfers(self) -> list[Transfer]:
        fit, spread = self._estimate()
        return [fit.transfer(self.lead, spread)]

    def parameters(self, inputs: list[str], outputs: list[str]) -> list[Parameter]:
        fit, spread = self._estimate()
        plant = self.frame.unscaled(fit.transfer(self.lead, spread), self.first)
        *_, c, d = split(self.structure, np.vstack((fit.theta, spread)))
        output = outputs[self.first]
        alone = where(output, outputs)
        found = series("a", 1, alone, np.vstack((plant.den, plant.den_spread))[:, 1:])
        for name, num, errors in zip(inputs, plant.num, plant.num_spread, strict=True):
            path = where(output, outputs, name, len(inputs))
            found += series("b", self.lead, path, np.vstack((num, errors)))
        return found + series("c", 1, alone, c) + series("d", 1, alone, d)


def _white_share(fit: Fit) -> float:
    """How much of an innovation is the sensor's noise, and how much the disturbance's."""
    parts = fit.polynomials()
    if len(parts.C) != len(parts.D):
        return float(len(parts.C) > len(parts.D))
    c, d = parts.C[fit.structure.nc], parts.D[fit.structure.nd]
    return float(np.clip(c / d, 0.0, 1.0)) if d else 1.0


def _process_noise(fit: Fit) -> float:
    """Gives a plant that never settles an observer about as quick as its noise model."""
    parts = fit.polynomials()
    pole = float(np.clip(radius(parts.C), 0.1, 0.9))
    return float(((1 - pole) * parts.F.sum()) ** 2 / pole)
