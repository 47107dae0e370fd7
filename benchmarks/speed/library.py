"""The estimators in one process. Turns are taken, so that both sides meet the same machine."""

import time
from collections.abc import Callable
from statistics import median

import numpy as np
from padasip.filters import FilterRLS

from edgeid.estimators import Estimator
from edgeid.estimators.batch import recursive_least_squares

from .plants import SETTLING, second_order
from .script import Identifier

TURNS = 5


def cpu(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def each_sample(samples: int) -> tuple[float, float]:
    """Seconds of CPU for a sample with its state, refits included: edgeid's and the peer's."""
    own = peer = 0.0
    for seed in range(TURNS):
        rows = list(zip(*second_order(seed, SETTLING + samples), strict=True))
        estimator, identifier = Estimator(), Identifier()
        _follow(estimator, rows[:SETTLING])
        steady = rows[SETTLING:]
        few = steady[: samples // 10]
        own += cpu(lambda: _follow(estimator, steady)) / len(steady)  # noqa: B023
        peer += cpu(lambda: [identifier.update(*row) for row in few]) / len(few)  # noqa: B023
        assert estimator.converged
    return own / TURNS, peer / TURNS


def whole_array(samples: int) -> tuple[float, float]:
    """The same for recursive least squares on an array, with every step's estimate kept."""
    u, y = np.array(second_order(0, samples))

    def ours() -> np.ndarray:
        return recursive_least_squares(u, y, 2, offset=False, forgetting=0.999).thetas[-1]

    def theirs() -> np.ndarray:
        peer = FilterRLS(4, mu=0.999, w="zeros")
        peer.run(y[2:], np.column_stack((-y[1:-1], -y[:-2], u[1:-1], u[:-2])))
        return peer.w

    np.testing.assert_allclose(ours(), theirs(), atol=1e-4)
    turns = [(cpu(ours), cpu(theirs)) for _ in range(TURNS)]
    own, peer = (median(each) / samples for each in zip(*turns, strict=True))
    return own, peer


def _follow(estimator: Estimator, rows: list[tuple[float, float]]) -> None:
    for u, y in rows:
        estimator.update(u, y)
        estimator.x  # noqa: B018
