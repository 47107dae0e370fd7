"""The start of `edgeid run`."""

import errno
import os
import signal
import tempfile

import pytest
from brokers import until

from edgeid.agent.cli.run import _check_state_folder

SETTINGS = 'channels.g = { inputs.u = "u", outputs.y = "y" }'


@pytest.fixture
def starting(launch, mosquitto, tmp_path, monkeypatch):
    """An agent that is still importing its libraries."""
    (file := tmp_path / "edgeid.toml").write_text(SETTINGS)
    monkeypatch.setenv("PYTHONPROFILEIMPORTTIME", "1")
    agent = launch("run", "-c", file, f"--set=broker.url={mosquitto.url}")
    until(lambda: "typer" in agent.log)
    return agent


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGINT])
def test_a_stop_during_the_start_is_clean(starting, stop):
    assert starting.finish(stop) == 0
    assert "Traceback" not in starting.log


def test_a_reload_during_the_start_waits_for_it(starting):
    starting.process.send_signal(signal.SIGHUP)
    until(lambda: "Reloaded" in starting.log)
    assert starting.finish(signal.SIGTERM) == 0


def test_a_read_only_disk_is_told_at_once(tmp_path, monkeypatch, caplog):
    def fail(**_):
        raise OSError(errno.EROFS, os.strerror(errno.EROFS))

    monkeypatch.setattr(tempfile, "TemporaryFile", fail)
    _check_state_folder(tmp_path)
    assert os.strerror(errno.EROFS) in caplog.text
