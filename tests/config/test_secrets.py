"""Passwords in files, as people save them."""

import pytest

from edgeid.config.credentials import read_password
from edgeid.config.loading import merge


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("end", ["", "\n", "\r\n", "\n\n"])
def test_a_file_and_a_credential_give_the_same_password(tmp_path, monkeypatch, encoding, end):
    (file := tmp_path / "EDGEID_BROKER__PASSWORD").write_bytes(f"päss {end}".encode(encoding))
    from_file = merge(None, ["broker.username=me", f"broker.password_file={file}"])
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(tmp_path))
    from_credential = merge(None, ["broker.username=me"])
    assert read_password(from_file.broker) == read_password(from_credential.broker) == "päss "
