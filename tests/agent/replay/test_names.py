from pathlib import Path

import pytest

from edgeid.agent.ingest.table import Column
from edgeid.agent.replay.names import channel_names, signal_names
from edgeid.config import checks


@pytest.mark.parametrize(
    ("files", "names"),
    [
        (["a/oven.csv", "a/kiln.csv"], ["oven", "kiln"]),
        (["may/log.csv", "june/log.csv"], ["may-log", "june-log"]),
        (["a/log.csv", "a/log.txt", "a-log.csv"], ["a-log-2", "a-log-3", "a-log"]),
        (["a/_run #1+{x}\n.csv", "a/_.csv"], ["run _1__x__", "log"]),
    ],
)
def test_channel_names_are_distinct_and_fit_in_a_topic(files, names):
    assert channel_names([Path(file) for file in files]) == names
    assert list(map(checks.channel_name, names)) == names


def test_signals_are_named_as_typed_or_by_the_header():
    columns = [Column(0, "Q", ""), Column(1, "T (in)", "in"), Column(2, "T (out)", "out")]
    assert signal_names(["q", "2", "3", "4"], [*columns, Column(3, "", "")]) == [
        "q",
        "T",
        "T-2",
        "column4",
    ]
