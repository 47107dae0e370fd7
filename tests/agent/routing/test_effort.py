"""A crowd of channels searches more slowly, and a few as each would alone."""

from unittest.mock import Mock

import pytest
from sites import Site, oven, plant

from edgeid.agent.routing.effort import share_effort


def efforts(channels, period):
    quiet = {"state": False, "parameters_interval": 1000}
    site = Site(quiet, **{f"c{n}": oven(period=period) for n in range(channels)})
    for row in plant(20):
        site.run([row], step=0)
        site.now += period
    site.wait(3)
    return {channel.estimator.effort for channel in site.router.channels.values()}


@pytest.mark.parametrize(
    ("channels", "period", "effort"),
    [
        (50, 0.01, 500),
        (60, 1, 500),
        (250, 0.25, 200),
        (60, 0.01, 50),
        (2, 60, 3000),
        (60, 300, 5000),
    ],
)
def test_the_effort_falls_with_the_samples_of_a_crowd(channels, period, effort):
    assert efforts(channels, period) == {effort}


def test_a_fast_channel_does_not_slow_the_searches_of_the_others():
    def channel(period):
        return Mock(estimator=Mock(period=period))

    slow, middling, fast = [channel(10) for _ in range(100)], channel(0.001), channel(1e-6)
    share_effort([fast, middling, *slow])
    assert {each.estimator.effort for each in slow} == {500}
    assert (middling.estimator.effort, fast.estimator.effort) == (98, 50)
