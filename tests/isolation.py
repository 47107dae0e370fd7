"""Keeps the developer's own settings out of a test. Import the fixture to use it."""

import os

import pytest

from edgeid.config import toml_file


@pytest.fixture(autouse=True)
def isolated(tmp_path, monkeypatch):
    """Works in an empty folder, with no EDGEID_ variables and an empty folder of secrets."""
    for variable in [name for name in os.environ if name.upper().startswith("EDGEID_")]:
        monkeypatch.delenv(variable)
    (tmp_path / "secrets").mkdir()
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(tmp_path / "secrets"))
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "user"))
    monkeypatch.setattr(toml_file, "SYSTEM_FOLDER", tmp_path / "etc")
    monkeypatch.chdir(tmp_path)
