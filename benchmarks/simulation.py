"""Plants with a known answer, and ways to drive an estimator over them."""

import numpy as np
from scipy import signal

from edgeid.estimators import Estimator, Options

# Each plant is (numerator, denominator) in rising powers of 1/z.
LAG = ([0, 0.2], [1, -0.9])  # Gain 2, time constant 9.49 samples.
LAG_TIME_CONSTANT = -1 / np.log(0.9)
BENIGN = ([0, 1.0, 0.5], [1, -0.8, 0.3])
LIU = ([0, 1.0, 0.5], [1, -1.5, 0.7])
SLOW = ([0, 0.003, 0.002], np.poly([0.9, 0.95]))
RINGING = ([0, 0.1, 0.08], [1, -2 * 0.98 * np.cos(0.4), 0.98**2])


def delayed(plant, samples):
    return [0] * samples + list(plant[0]), plant[1]


def signs(rng, samples, hold=10):
    return np.repeat(rng.choice([-1.0, 1.0], size=samples // hold + 1), hold)[:samples]


def levels(rng, samples, hold=10):
    return np.repeat(rng.normal(size=samples // hold + 1), hold)[:samples]


def respond(plant, u, rng=None, noise=0.0):
    y = signal.lfilter(*plant, u)
    return y + noise * rng.normal(size=len(y)) if noise else y


def feed(estimator, u, y):
    """The flag after each sample."""
    flags = []
    for inputs, outputs in zip(np.asarray(u).tolist(), np.asarray(y).tolist(), strict=True):
        estimator.update(inputs, outputs)
        flags.append(estimator.converged)
    return np.array(flags)


def identify(u, y, period=1.0, **options):
    """Signals are in columns."""
    u, y = (np.reshape(each, (len(each), -1)) for each in (u, y))
    estimator = Estimator(u.shape[1], y.shape[1], period, Options(**options))
    feed(estimator, u, y)
    return estimator


def distance(path, plant, horizon=100):
    """The contract's distance from a published path to the true plant."""
    step = np.ones(int(horizon))
    truth = signal.lfilter(*plant, step)
    return np.linalg.norm(signal.lfilter(path.num, path.den, step) - truth) / np.linalg.norm(truth)


def codes(estimator):
    return [reason.code for reason in estimator.reasons]


def event_types(estimator):
    return [event.type for event in estimator.take_events()]
