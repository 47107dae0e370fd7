"""The examples in the pages on settings and replay run, and the pages leave nothing out."""

import os
import re
import subprocess
import sysconfig
from dataclasses import fields
from pathlib import Path

import pytest
from command import edgeid
from isolation import isolated  # noqa: F401

from edgeid import config
from edgeid.estimators import Options

DOCS = Path(__file__).parents[3] / "docs"


def shell(script):
    path = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]
    command, environment = ["bash", "-eo", "pipefail", "-c", script], {**os.environ, "PATH": path}
    return subprocess.run(command, capture_output=True, text=True, env=environment)


@pytest.mark.parametrize("page", ["settings.md", "replay.md"])
def test_the_examples_run_in_order(page):
    printed = ""
    for language, block in re.findall(r"(?s)```(\w+)\n(.*?)```", (DOCS / page).read_text()):
        if language == "toml":
            Path("edgeid.toml").write_text(block)
            assert config.load(None).channels
        elif language == "sh":
            done = shell(block)
            assert (done.returncode, done.stderr) == (0, "")
            printed = done.stdout
        elif language == "console":
            command, _, answer = block.removeprefix("$ ").partition("\n")
            assert shell(command).stderr == answer
        else:  # Each awk has its own random numbers, so only the verdict is the same.
            assert printed.splitlines()[0] == block.splitlines()[0]


def test_every_setting_is_in_the_manual():
    tables = [config.BrokerSettings, config.AgentSettings, config.PublishSettings]
    tables += [config.ChannelSettings, config.Signal]
    keys = {key for table in tables for key in table.model_fields}
    keys |= {field.name for field in fields(Options)}
    assert keys <= set(re.findall(r"`(\w+)`", (DOCS / "settings.md").read_text()))


def test_every_option_of_replay_is_in_the_manual():
    options = set(re.findall(r"--[\w-]+", edgeid("replay", "--help").stdout))
    described = set(re.findall(r"--[\w-]+", (DOCS / "replay.md").read_text()))
    assert options - described == {"--config", "--help"}
