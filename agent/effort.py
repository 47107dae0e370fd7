"""Shares a core among the searches of many channels, which all begin together at a cold start."""

from collections.abc import Collection

from ..estimators.trust.study import USUAL_EFFORT
from .channel import Channel

CROWD = 50  # Up to so many channels, each gives the same estimates as it would alone.
FOR_SEARCHING = 200_000  # Effort in each second, which is about a fifth of a core.
LEAST_EFFORT = 50
SHARE_EVERY = 2.0  # Seconds.


def share_effort(channels: Collection[Channel]) -> None:
    """It goes by the periods, and never by the load, so a backlog changes no estimate."""
    estimators = [channel.estimator for channel in channels if channel.estimator is not None]
    effort = USUAL_EFFORT
    if len(channels) > CROWD and estimators:
        samples_a_second = sum(1 / estimator.signals.period for estimator in estimators)
        effort = min(max(round(FOR_SEARCHING / samples_a_second), LEAST_EFFORT), effort)
    for estimator in estimators:
        estimator.effort = effort
