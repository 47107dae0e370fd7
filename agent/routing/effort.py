"""Shares a core among the searches of many channels, which all begin together at a cold start."""

import math
from collections.abc import Collection

from ...estimators.supervision.identification import usual_effort
from ..channel.channel import Channel

CROWD = 50  # Up to so many channels, each gives the same estimates as it would alone.
FOR_SEARCHING = 200_000  # Effort in each second, which is about a fifth of a core.
LEAST_EFFORT = 50
SHARE_EVERY = 2.0  # Seconds.


def share_effort(channels: Collection[Channel]) -> None:
    """It goes by the periods, and never by the load, so a backlog changes no estimate."""
    estimators = [channel.estimator for channel in channels if channel.estimator is not None]
    periods = [estimator.period for estimator in estimators]
    share = _fair_share(periods) if len(channels) > CROWD else math.inf
    for estimator, period in zip(estimators, periods, strict=True):
        estimator.effort = round(min(max(share * period, LEAST_EFFORT), usual_effort(period)))


def _fair_share(periods: list[float]) -> float:
    """The most effort for one channel in a second. What slow ones leave goes to the others."""
    left: float = FOR_SEARCHING
    for served, period in enumerate(sorted(periods, reverse=True)):
        share, wanted = left / (len(periods) - served), usual_effort(period) / period
        if wanted > share:
            return share
        left -= wanted
    return math.inf
