"""PI controllers for plants given as polynomials in 1/z."""

import numpy as np
from numpy.polynomial.polynomial import polyadd
from scipy import signal

INTEGRATOR = np.array([1.0, -1.0])
OMEGA = np.geomspace(1e-3, 3, 400)
HIGHEST_SENSITIVITY = 1.8


def closed_loop_polynomial(num: np.ndarray, den: np.ndarray, law: np.ndarray) -> np.ndarray:
    return polyadd(np.convolve(den, INTEGRATOR), np.convolve(num, law))


def is_stable_with(num: np.ndarray, den: np.ndarray, law: np.ndarray) -> bool:
    return bool(abs(np.roots(closed_loop_polynomial(num, den, law))).max() < 1)


def pi_law(num: np.ndarray, den: np.ndarray, crossover: float = np.inf) -> np.ndarray:
    """The numerator of the briskest robust one whose loop gain is below 1 past `crossover`."""
    plant_gain = np.sum(num) / np.sum(den)
    with np.errstate(all="ignore"):
        reset = np.argmax(signal.lfilter(num, den, np.ones(2000)) / plant_gain > 0.63) + 1.0
    shape = np.array([1 + 1 / reset, -1]) / plant_gain
    unit_loop = signal.freqz(np.convolve(num, shape), np.convolve(den, INTEGRATOR), OMEGA)[1]
    for gain in 0.8 ** np.arange(-4, 40):
        loop = gain * unit_loop
        robust = abs(1 + loop).min() > 1 / HIGHEST_SENSITIVITY
        if (
            robust
            and (abs(loop[crossover < OMEGA]) < 1).all()
            and is_stable_with(num, den, gain * shape)
        ):
            break
    return gain * shape


def tuned_from(path: dict) -> np.ndarray:
    """For the longest dead time, and within the trusted bandwidth, where a path gives them."""
    longer = round(path["dead_time_range"][1] - path["dead_time"]) if "dead_time" in path else 0
    hertz = path.get("trusted_bandwidth", np.inf) or 0.0
    return pi_law(np.r_[np.zeros(longer), path["num"]], np.array(path["den"]), 2 * np.pi * hertz)
