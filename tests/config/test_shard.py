"""The division of channels between shards, and its setting."""

import socket
from collections import Counter

import pytest
from isolation import isolated  # noqa: F401
from sites import oven

from edgeid.config import Settings, SettingsError, Shard
from edgeid.config.loading import merge

NAMES = [f"press-{number}" for number in range(6000)]


def owners(count, names=NAMES):
    return [Shard(1, count).owner(name).number for name in names]


def test_the_division_never_changes():
    """Shards of different releases must agree. The answers are from sha256sum."""
    names = ["oven", "press-7", "Oven", "kiln {2}", "炉"]
    assert [owners(count, names) for count in (2, 4, 5, 1000)] == [
        [2, 2, 2, 2, 1],
        [2, 4, 3, 2, 1],
        [2, 5, 3, 5, 1],
        [844, 25, 589, 636, 844],
    ]


def test_the_shares_are_even_and_each_channel_is_in_one():
    shares = Counter(owners(4))
    assert all(shares[number] == pytest.approx(1500, abs=100) for number in (1, 2, 3, 4))  # 3 sd
    for name, owner in zip(NAMES, owners(4), strict=True):
        assert [number for number in (1, 2, 3, 4) if Shard(number, 4).serves(name)] == [owner]


def test_a_fifth_shard_takes_a_fifth_and_nothing_else_moves():
    moved_to = [new for old, new in zip(owners(4), owners(5), strict=True) if new != old]
    assert set(moved_to) == {5} and len(moved_to) == pytest.approx(1200, abs=100)


def test_the_default_name_has_the_shard_if_there_are_several(monkeypatch):
    host = socket.gethostname()
    assert merge(None, ["agent.shard=1/1"]).agent == merge(None).agent
    assert merge(None).agent.name == host
    assert merge(None, ["agent.shard=2/4", "agent.name=own"]).agent.name == "own"
    monkeypatch.setenv("EDGEID_AGENT__SHARD", " 02 / 4")
    assert (merge(None).agent.name, merge(None).agent.shard) == (f"{host}-2-4", Shard(2, 4))


@pytest.mark.parametrize(
    ("value", "problem"),
    [
        *((text, "number.* from 1 to 4") for text in ("0/4", "5/4", "9" * 5000 + "/4")),
        *((text, "count.* from 1 to 1,000") for text in ("1/0", "1/1001", "1/" + "9" * 5000)),
        *((text, 'like "2/4"') for text in ("2", "-1/4", "1.5/4", "1/2/3", "²/4", "true", "[2,4]")),
    ],
    ids=lambda text: text[:12],
)
def test_a_bad_shard_is_refused_with_the_cause(value, problem):
    with pytest.raises(SettingsError, match=rf"^agent\.shard: .*{problem}"):
        merge(None, [f"agent.shard={value}"])


def test_max_channels_counts_this_shard_alone():
    channels = dict.fromkeys(NAMES[:20], oven())
    own = owners(4, channels).count(2)
    assert Settings(agent={"shard": "2/4", "max_channels": own}, channels=channels)
    with pytest.raises(ValueError, match=f"there are {own} in shard 2/4"):
        Settings(agent={"shard": "2/4", "max_channels": own - 1}, channels=channels)
