from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def shared_data():
    """The folder of measured records, which belong to others and stay outside the project."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip(f"the measured records are not in {folder}")
    return folder
