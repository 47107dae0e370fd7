"""The coloured-noise examples of Liu, Chen and Wen: the median of the largest parameter error."""

import numpy as np
from scipy import signal

from edgeid.estimators import Estimator, Options

A, B, COLOUR = [1, -1.5, 0.7], [0, 1, 0.5], [1, -1, 0.2]
SAMPLES = 500
NOISE_SDS = (0.4, 1.8, 3.6)
# The noise's filter, the method, and the most that is allowed at each noise level.
ROWS = [
    ("1/C", "els", (0.08, 0.23, 0.30)),
    ("1/C", "gls", (0.055, 0.20, 0.26)),
    ("C", "els", (0.04, 0.16, 0.35)),
    ("C", "rml", (0.03, 0.12, 0.29)),
]


def largest_error(colour: str, method: str, sd: float, seed: int) -> float:
    rng = np.random.default_rng(seed)
    u, e = rng.normal(size=SAMPLES), sd * rng.normal(size=SAMPLES)
    noise = signal.lfilter(COLOUR, [1], e) if colour == "C" else signal.lfilter([1], COLOUR, e)
    y = signal.lfilter(B, A, u) + signal.lfilter([1], A, noise)
    options = Options(method=method, order=2, delay=0, max_delay=0, offset=False, memory=np.inf)
    estimator = Estimator(options=options)
    for row in zip(u.tolist(), y.tolist(), strict=True):
        estimator.update(*row)
    assert estimator.model
    return float(np.abs(np.subtract(estimator.model.theta.values[:4], A[1:] + B[1:])).max())


def median_error(colour: str, method: str, sd: float, runs: int) -> float:
    return float(np.median([largest_error(colour, method, sd, seed) for seed in range(runs)]))


def main(runs: int = 200) -> None:
    print("| Noise | Method | " + " | ".join(f"sd {sd} (bar)" for sd in NOISE_SDS) + " |")
    print("| --- " * 5 + "|")
    for colour, method, bars in ROWS:
        cells = [
            f"{median_error(colour, method, sd, runs):.3f} ({bar})"
            for sd, bar in zip(NOISE_SDS, bars, strict=True)
        ]
        print(f"| {colour} | `{method}` | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
