"""Mikhailov and Soifer's example, dy/dt + 22 y = 22 u, from both of their starts."""

import math

import numpy as np
from scipy import signal

from edgeid.estimators import Estimator, Options, Prior

RATE, PERIOD, STEPS, SIGNAL_TO_NOISE = 22.0, 0.01, 560, 25.0
PULSE = 35  # Samples on, and as many off. The paper does not say.
PRIORS = (Prior((15.0, 18.0), 9.0), Prior((5.0, 2.0), 100.0))  # Those of the paper's table 1.
WIDE_PRIORS = tuple(Prior(prior.values, 1e7) for prior in PRIORS)  # And of its table 2.


def record(seed):
    """Rectangular pulses, and the exactly sampled response with white noise."""
    u = 1.0 - np.arange(STEPS) // PULSE % 2
    pole = math.exp(-RATE * PERIOD)
    y = signal.lfilter([0, 1 - pole], [1, -pole], u)
    noise_sd = math.sqrt(np.mean(y**2) / SIGNAL_TO_NOISE)
    return u, y + noise_sd * np.random.default_rng(seed).normal(size=STEPS)


def estimates(method, prior, runs, **options):
    """For each run, the final a1 and b1 above their standard deviations."""
    options = Options(method=method, order=1, delay=0, max_delay=2, prior=prior, **options)
    found = []
    for seed in range(runs):
        estimator = Estimator(period=PERIOD, options=options)
        for u, y in zip(*record(seed), strict=True):
            estimator.update(float(u), float(y))
        found.append((estimator.model.theta.values, estimator.model.theta.sd))
    return np.array(found)


def main(runs=200):
    print("method       start         variance  median a1, b1  scatter     stated sd")
    for method in ("ekf", "quasilinear"):
        for prior in (*PRIORS, *WIDE_PRIORS):
            values, sds = estimates(method, prior, runs, offset=False).transpose(1, 0, 2)
            figures = (np.median(values, axis=0), values.std(axis=0), np.median(sds, axis=0))
            columns = "   ".join(f"{a:.2f} {b:.2f}" for a, b in figures)
            print(f"{method:12} {prior.values!s:13} {prior.variance:<9g} {columns}")


if __name__ == "__main__":
    main()
