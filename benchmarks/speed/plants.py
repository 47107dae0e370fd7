"""The data that both sides get."""

import numpy as np

from ..trials.plants import FAMILIES, Plant
from ..trials.scenarios import moves, open_loop

SETTLING = 7000  # Samples after which the window is full, and has been renewed.

Signals = tuple[list[float], list[float]]


def second_order(seed: int, samples: int) -> Signals:
    """Two lags or a resonance, with noise of a twentieth of the output's spread."""
    rng = np.random.default_rng(seed)
    slow, pole = rng.uniform(8, 20), rng.uniform(0.2, 0.5) * complex(-0.4, 0.92)
    plant = Plant((pole, pole.conjugate()) if seed % 2 else (-1 / slow, -3 / slow), gain=2.0)
    u = moves(plant, samples, rng)
    y = plant.respond(u)
    return u.round(5).tolist(), (y + 0.05 * y.std() * rng.normal(size=samples)).round(5).tolist()


def any_plant(seed: int, samples: int) -> Signals:
    """One of the accuracy trials' plants, with their dead times and coloured noise."""
    rng = np.random.default_rng(seed)
    run = open_loop(FAMILIES[seed % len(FAMILIES)](rng), rng, samples)
    return run.u[-samples:].round(5).tolist(), run.y[-samples:].round(5).tolist()
