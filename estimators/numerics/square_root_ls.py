"""Least squares on a triangular factor, one equation at a time.

Liu Zhengshe, Chen Zongji and Wen Chuanyuan, "A recursive Householder transformation method for
parameter estimation of difference model".
"""

import math

import numpy as np

from .arrays import Array
from .resumable import CompiledResumable

# The information, in scaled units, below which forgetting does not take any parameter.
FLOOR = 1e-6


class SquareRootLS(CompiledResumable):
    """The factor [R | z] of all equations so far, with R upper triangular and R theta = z.

    `row` takes the next equation as [regressor | one target for each output]. The outputs share
    R, and each has its own column of z and its own residual sum `cost`. The paper stores -z.
    """

    def __init__(self, size: int, outputs: int = 1, prior: float = 0.0) -> None:
        self.size = size
        self.outputs = outputs
        self.R = np.zeros((size, size + outputs))
        self.row = np.zeros(size + outputs)
        self.solution = np.zeros((outputs, size))
        self.cost = np.zeros(outputs)
        self.count = 0.0
        self.turn = 0
        self.clear(prior)

    def clear(self, prior: float) -> None:
        """Start again from P = I / prior."""
        for i in range(self.size):
            for j in range(self.size + self.outputs):
                self.R[i, j] = 0.0
            self.R[i, i] = math.sqrt(prior)
        for j in range(self.outputs):
            self.cost[j] = 0.0
        self.count = 0.0

    def add(self) -> None:
        """Reflect `row` into the factor (equations 13 and 14, whose lost squares are restored).

        Each reflection is multiplied out, which rounds less than the paper's rank-one form.
        """
        for k in range(self.size):
            entry = self.row[k]
            if entry == 0.0:
                continue
            pivot = self.R[k, k]
            alpha = math.sqrt(pivot * pivot + entry * entry)
            if alpha < 1e-150:
                continue
            signed = alpha if pivot >= 0.0 else -alpha
            cosine, sine = pivot / signed, entry / signed
            self.R[k, k] = -signed
            for j in range(k + 1, self.size + self.outputs):
                above = self.R[k, j]
                self.R[k, j] = -(cosine * above + sine * self.row[j])
                self.row[j] = cosine * self.row[j] - sine * above
        for j in range(self.outputs):
            self.cost[j] += self.row[self.size + j] * self.row[self.size + j]
        self.count += 1.0

    def remove(self) -> bool:
        """Take `row` out again by hyperbolic rotations. False if that left the factor useless."""
        for k in range(self.size):
            if abs(self.row[k]) >= 0.999 * abs(self.R[k, k]):
                return False
            sine = self.row[k] / self.R[k, k]
            cosine = math.sqrt(1.0 - sine * sine)
            for j in range(k, self.size + self.outputs):
                self.R[k, j] = (self.R[k, j] - sine * self.row[j]) / cosine
                self.row[j] = cosine * self.row[j] - sine * self.R[k, j]
        for j in range(self.outputs):
            left = self.cost[j] - self.row[self.size + j] * self.row[self.size + j]
            self.cost[j] = max(left, 0.0)
        self.count -= 1.0
        return True

    def forget(self, forgetting: float) -> None:
        """Weigh all earlier equations by `forgetting`. Call it between `step` and `add`.

        The parameters take turns to get back the information FLOOR, about their present values,
        so the covariance cannot wind up in a direction that the data has stopped exciting.
        """
        if forgetting >= 1.0:
            return
        root = math.sqrt(forgetting)
        for i in range(self.size):
            for j in range(i, self.size + self.outputs):
                self.R[i, j] *= root
        for j in range(self.outputs):
            self.cost[j] *= forgetting
        self.count *= forgetting
        stride = 8 if forgetting > 0.99 else 1  # A turn costs about as much as an equation.
        self.turn = (self.turn + 1) % (stride * self.size)
        if self.turn % stride == 0:
            for j in range(self.size + self.outputs):
                self.row[j] = 0.0
            self.row[self.turn // stride] = math.sqrt(
                (1.0 - forgetting) * stride * self.size * FLOOR
            )
            self.add()
            self.count -= 1.0

    def release(self, prior: float) -> None:
        """Forget all about the first unknown, and nothing about the others."""
        for j in range(self.size + self.outputs):
            self.R[0, j] = 0.0
        self.R[0, 0] = math.sqrt(prior)

    def solve(self) -> None:
        """Back-substitute into `solution` (equation 15)."""
        for output in range(self.outputs):
            for i in range(self.size - 1, -1, -1):
                rest = self.R[i, self.size + output]
                for j in range(i + 1, self.size):
                    rest -= self.R[i, j] * self.solution[output, j]
                self.solution[output, i] = rest / self.R[i, i] if self.R[i, i] != 0.0 else 0.0

    def step(self) -> None:
        """Solve, and move the origin there.

        With prediction errors as targets, `solution` is then the step P phi e of recursive least
        squares, which the caller is free to shorten.
        """
        self.solve()
        for i in range(self.size):
            for j in range(self.outputs):
                self.R[i, self.size + j] = 0.0

    def run(
        self, rows: Array, forgetting: float, theta: Array, thetas: Array, costs: Array
    ) -> None:
        """Recursive least squares of one output over rows of [regressor | target], from `theta`.

        Each row's estimate goes into `thetas`, and its residual sum into `costs`.
        """
        for k in range(rows.shape[0]):
            error = rows[k, self.size]
            for i in range(self.size):
                error -= theta[i] * rows[k, i]
            if not math.isnan(error):
                self.forget(forgetting)
                for i in range(self.size):
                    self.row[i] = rows[k, i]
                self.row[self.size] = error
                self.add()
                self.step()
                for i in range(self.size):
                    theta[i] += self.solution[0, i]
            for i in range(self.size):
                thetas[k, i] = theta[i]
            costs[k] = self.cost[0]

    def variance(self, output: int) -> float:
        return float(self.cost[output] / max(self.count - self.size, 1.0))

    def inverse(self) -> Array:
        """1 / R. Times the noise's standard deviation, it is a square root of the covariance."""
        try:
            return np.linalg.inv(np.asarray(self.R)[:, : self.size]).astype(float)
        except np.linalg.LinAlgError:  # A recursion has diverged, and nothing is known.
            return np.full((self.size, self.size), np.nan)
