"""The simulated plant. The agent is told none of these figures but the period."""

import math
import random
from collections import deque

PERIOD = 5.0  # s
TIME_CONSTANTS = (80.0, 20.0)  # s: the chamber, and the heating element.
DEAD_TIME = 15.0  # s
NEW_GAIN, WORN_GAIN = 2.0, 1.3  # °C for each % of power.
AMBIENT = 20.0  # °C
NOISE_SD = 0.3  # °C
POWER_RANGE = (30, 70)  # %
HOLD_RANGE = (2, 12)  # Samples between moves of the heater.


class Oven:
    """Two lags and a dead time, sampled exactly, with an operator who keeps moving the heater."""

    def __init__(self) -> None:
        self.gain = NEW_GAIN
        self.sample = -1
        self.power = sum(POWER_RANGE) / 2
        self.temperature = AMBIENT + self.gain * self.power
        self._random = random.Random(0)
        self._next_move = 0
        self._lags = [self.gain * self.power for _ in TIME_CONSTANTS]
        self._on_the_way = deque([self.power] * round(DEAD_TIME / PERIOD))

    def advance(self) -> None:
        """Hold the power for one period, then read the thermometer and perhaps move the heater."""
        self._on_the_way.append(self.power)
        heat = self.gain * self._on_the_way.popleft()
        self._lags = [
            heat + (lag - heat) * math.exp(-PERIOD / time_constant)
            for lag, time_constant in zip(self._lags, TIME_CONSTANTS, strict=True)
        ]
        self.sample += 1
        self.temperature = AMBIENT + _in_series(self._lags) + self._random.gauss(0, NOISE_SD)
        if self.sample >= self._next_move:
            self.power = self._random.randint(*POWER_RANGE)
            self._next_move = self.sample + self._random.randint(*HOLD_RANGE)

    def step_response(self, samples: int) -> list[float]:
        times = [max(k * PERIOD - DEAD_TIME, 0) for k in range(samples)]
        rises = ([1 - math.exp(-time / each) for each in TIME_CONSTANTS] for time in times)
        return [self.gain * _in_series(lags) for lags in rises]


def _in_series(lags: list[float]) -> float:
    """By partial fractions, two lags in series are a weighted sum of the two side by side."""
    slow, fast = TIME_CONSTANTS
    return (slow * lags[0] - fast * lags[1]) / (slow - fast)
