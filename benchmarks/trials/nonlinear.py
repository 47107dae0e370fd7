"""Actuators and plants that are not linear. A right model is the plant near its operating point."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .logs import SENSOR, Log, disturbance, dwell, ramped, setpoint_steps, under_pi
from .loops import PI, Linear, close_loop
from .plants import Plant
from .routine import WORN
from .scenarios import Rng

Curve = Callable[[np.ndarray | float], np.ndarray]  # From an actuator's command to its effect.
VALVE_ZONES = (30, 50, 70)


def zones(centres: tuple[float, ...], reach: float, tours: int, rng: Rng) -> np.ndarray:
    """Each tour takes the zones in a new order, with eight levels in each."""
    order = rng.permuted(np.tile(centres, (tours, 1)), axis=1)
    return np.repeat(order, 8) + reach * rng.uniform(-1, 1, 8 * order.size)


def recent_levels(plant: Plant, sample: int, *signals: np.ndarray) -> np.ndarray:
    """Nine levels across all that the signals did in the last settling time."""
    recent = np.array([each[max(sample - len(plant.step), 0) : sample + 1] for each in signals])
    return np.linspace(recent.min(), recent.max(), 9)


def behind_curve(plant: Plant, curve: Curve, levels: np.ndarray, rng: Rng, wears: bool) -> Log:
    """A Hammerstein plant under PI, with set points that take its input to `levels`."""

    def slopes(at: np.ndarray) -> np.ndarray:
        return (curve(at + 5e-4) - curve(at - 5e-4)) * 1e3

    setpoint = dwell(plant, curve(levels), 3, rng)
    change = int(0.6 * len(setpoint)) if wears else None
    gains = np.where(np.arange(len(setpoint)) < (change or np.inf), 1.0, WORN)
    setpoint = gains * setpoint
    linear, gain = Linear(plant, float(setpoint[0])), iter(gains.tolist())
    u, y = close_loop(
        PI.cautious(plant, float(slopes(levels).max()), float(levels[0])),
        lambda command: linear(next(gain) * float(curve(command))),
        setpoint,
        disturbance(plant, len(setpoint), 0.1, SENSOR, rng),
    )

    def responses(k: int) -> list[np.ndarray]:
        return list(np.outer(gains[k] * slopes(recent_levels(plant, k, u)), plant.step))

    return Log(u, y, plant, setpoint, responses, change)


def equal_percentage(rng: Rng) -> Curve:
    """From % open to % of flow, with a rangeability of 15 to 40."""
    rate = np.log(rng.uniform(15, 40)) / 100
    return lambda opening: 100 * np.exp(rate * (opening - 100))


def valve(plant: Plant, rng: Rng) -> Log:
    return behind_curve(plant, equal_percentage(rng), zones(VALVE_ZONES, 5, 2, rng), rng, False)


def valve_wide(plant: Plant, rng: Rng) -> Log:
    """Each move may cross half the range."""
    return behind_curve(plant, equal_percentage(rng), rng.uniform(25, 75, 48), rng, False)


def valve_wears(plant: Plant, rng: Rng) -> Log:
    """The whole curve falls, which must raise an alarm."""
    return behind_curve(plant, equal_percentage(rng), zones(VALVE_ZONES, 5, 4, rng), rng, True)


def heat_and_cool(plant: Plant, rng: Rng) -> Log:
    """Split-range control. The cooler has 30 to 50 % of the heater's gain."""
    cooler = rng.uniform(0.3, 0.5)

    def curve(command: np.ndarray | float) -> np.ndarray:
        return 0.2 * np.maximum(command - 50, cooler * (command - 50))

    return behind_curve(plant, curve, zones((25, 75), 9, 3, rng), rng, False)


@dataclass
class Stem:
    """It moves once the command is `band` away, and then stays `trail` behind it."""

    band: float
    trail: float
    position: float = 0.0

    def __call__(self, command: float) -> float:
        if command > self.position + self.band:
            self.position = command - self.trail
        elif command < self.position - self.band:
            self.position = command + self.trail
        return self.position


def behind_stem(plant: Plant, slip: float, rng: Rng) -> Log:
    band = rng.uniform(0.2, 0.4)
    stem, linear = Stem(band, (1 - slip) * band), Linear(plant)
    return under_pi(plant, setpoint_steps(plant, 24, 6, rng), 0.1, rng, lambda u: linear(stem(u)))


def backlash(plant: Plant, rng: Rng) -> Log:
    return behind_stem(plant, 0.0, rng)


def stiction(plant: Plant, rng: Rng) -> Log:
    return behind_stem(plant, rng.uniform(0.3, 1), rng)


def tank(plant: Plant, rng: Rng) -> Log:
    """Torricelli's law: area dh/dt = u - sqrt(h). Both gain and lag grow with the flow."""
    area = -1 / plant.poles[0].real
    u = dwell(plant, zones((0.3, 0.5, 0.8), 0.04, 2, rng), 2, rng)
    outflow = np.full(len(u), u[0])
    for k in range(1, len(u)):
        outflow[k] = np.sqrt(outflow[k - 1] ** 2 + (u[k - 1] - outflow[k - 1]) / area)

    def linearised(flow: float) -> np.ndarray:
        lag = 2 * flow * area
        return 2 * flow * -np.expm1(np.arange(int(4 * lag)) * np.log1p(-1 / lag))

    return Log(
        u,
        rng.normal(outflow**2, 0.002),
        Plant(plant.poles[:1]),
        responses=lambda k: list(map(linearised, recent_levels(plant, k, u, outflow))),
    )


def tank_under_pi(plant: Plant, rng: Rng) -> Log:
    """The same tank under level control, behind a valve with a lag and a dead time."""
    area, valve = -1 / plant.poles[0].real, replace(plant, poles=plant.poles[1:])
    flows = zones((0.35, 0.55, 0.8), 0.04, 2, rng)
    setpoint, inflow, levels = dwell(plant, flows**2, 3, rng), Linear(valve, float(flows[0])), []

    def fill(command: float) -> float:
        level = levels[-1] if levels else float(setpoint[0])
        levels.append(max(level + (inflow(command) - level**0.5) / area, 1e-3))
        return level

    controller = PI.cautious(plant, 1.6, float(flows[0]))
    u, y = close_loop(
        controller, fill, setpoint, disturbance(plant, len(setpoint), 0.004, 0.002, rng)
    )
    outflow = np.sqrt(levels)

    def linearised(flow: float) -> np.ndarray:
        return (
            2
            * flow
            * replace(
                plant, poles=(-1 / (2 * flow * area), *valve.poles), delay=plant.delay + 1
            ).step
        )

    return Log(
        u, y, plant, setpoint, lambda k: list(map(linearised, recent_levels(plant, k, outflow)))
    )


def dry_friction(plant: Plant, rng: Rng) -> Log:
    """A speed loop with Coulomb friction, reversed every third move. The truth is without it."""
    axis = replace(plant, poles=plant.poles[:1], delay=0).slowed(3)
    linear, friction = Linear(axis), rng.uniform(0.3, 0.6)
    directions = np.where(np.arange(60) // 3 % 2, -1, 1)
    setpoint = ramped(dwell(axis, directions * rng.choice((0.3, 0.6, 1), 60), 0.4, rng), 30)
    inertia = 1 / linear.b[0]
    u, y = close_loop(
        PI(0.15 * inertia, 0.005 * inertia),
        lambda force: linear(force - friction * float(np.tanh(linear.y[0] / 0.02))),
        setpoint,
        rng.normal(0, 0.002, len(setpoint)),
    )
    return Log(u, y, axis, setpoint)
