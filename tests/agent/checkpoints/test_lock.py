"""Who may share a state folder."""

import fcntl
import shutil
from errno import ENOLCK

import pytest

from edgeid.agent.checkpoints.lock import FolderInUse, FolderLock
from edgeid.config import Shard


@pytest.fixture
def claim(state_folder, cleanup):
    def take(shard):
        lock = FolderLock(state_folder, Shard.parse(shard))
        cleanup.callback(lock.release)
        lock.claim()
        return lock

    return take


@pytest.mark.parametrize(
    ("first", "second", "why"),
    [
        ("2/4", "2/4", "already shard 2/4"),
        ("1/1", "2/4", "It has no shards, so shard 2/4 would write the same files"),
        ("2/4", "1/1", "Shard 2/4 is using .* an agent without shards would write"),
        ("2/4", "2/5", "Shard 2/4 is using .* shard 2/5 would write .* Stop all 4"),
        ("5/5", "1/4", "Shard 5/5 is using .* shard 1/4 would write .* Stop all 5"),
    ],
)
def test_agents_that_would_write_the_same_files_are_refused_in_turn(claim, first, second, why):
    held = claim(first)
    for _ in range(2):  # A refusal takes nothing from the holder.
        with pytest.raises(FolderInUse, match=why):
            claim(second)
    held.release()
    claim(second)
    with pytest.raises(FolderInUse):
        claim(first)


def test_shards_of_one_count_share_and_the_last_one_keeps_others_out(claim):
    *others, last = [claim(f"{number}/3") for number in (1, 2, 3)]
    for lock in others:
        lock.release()
    with pytest.raises(FolderInUse, match="Shard 3/3"):
        claim("1/4")
    last.release()
    claim("1/4")


def test_a_deleted_lock_is_taken_again_and_a_copied_one_holds_nothing(
    claim, state_folder, tmp_path
):
    lock = claim("1/2")
    (state_folder / "shard-1-2.lock").unlink()
    lock.claim()
    with pytest.raises(FolderInUse):
        claim("1/2")
    copy = FolderLock(shutil.copytree(state_folder, tmp_path / "copy"), Shard(1, 3))
    copy.claim()
    copy.release()


def test_a_file_system_without_locks_gets_a_warning(claim, monkeypatch, caplog):
    def refuse(*_):
        raise OSError(ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", refuse)
    claim("1/2")
    claim("1/3")
    assert "cannot be locked" in caplog.text
