"""Keeps agents that would write the same files out of one state folder.

An agent without shards locks the folder itself, which needs no space. Shards share that lock, and
each holds a file of its own besides. Every lock ends with its process.
"""

import fcntl
import logging
import os
import re
from contextlib import suppress
from pathlib import Path

from ...config import Shard

_SHARD_FILE = re.compile(r"shard-([0-9]+)-([0-9]+)\.lock")
_OWN_FOLDER = "or give this one its own agent.state_dir"

log = logging.getLogger(__name__)


class FolderInUse(OSError):
    """Another agent has the lock."""


class FolderLock:
    def __init__(self, folder: Path, shard: Shard) -> None:
        self._folder, self._shard = folder, shard
        self._handles: dict[Path, int] = {}

    def claim(self) -> int:
        """Make and lock the folder, unless that is done, and give its descriptor."""
        if not self._is_held():
            self.release()
            try:
                self._take()
            except OSError:
                self.release()
                raise
        return self._handles[self._folder]

    def release(self) -> None:
        while self._handles:
            os.close(self._handles.popitem()[1])

    def _is_held(self) -> bool:
        """What was locked may have been deleted meanwhile."""
        with suppress(FileNotFoundError):
            return bool(self._handles) and all(
                os.path.samestat(os.fstat(handle), path.stat())
                for path, handle in self._handles.items()
            )
        return False

    def _take(self) -> None:
        folder, shard = self._folder, self._shard
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        mode = fcntl.LOCK_SH if shard.count > 1 else fcntl.LOCK_EX
        has_folder = self._lock(folder, os.O_RDONLY | os.O_DIRECTORY, mode)
        if has_folder and shard.count > 1:
            own = folder / f"shard-{shard.label}.lock"
            if not self._lock(own, os.O_RDWR | os.O_CREAT, fcntl.LOCK_EX):
                raise FolderInUse(
                    f"Another edgeid is already shard {shard} in the state folder {folder}. Stop "
                    "it, or give this one another agent.shard"
                )
        # After taking its own, so that of two which start at once, at least one sees the other.
        if other := self._shard_of_another_count():
            this = f"shard {shard}" if shard.count > 1 else "an agent without shards"
            raise FolderInUse(
                f"Shard {other} is using the state folder {folder}, and {this} would write some "
                f"of the same files. Stop all {other.count} shards first, {_OWN_FOLDER}"
            )
        if not has_folder:
            why = f" It has no shards, so shard {shard} would write the same files."
            raise FolderInUse(
                f"Another edgeid is using the state folder {folder}.{why * (shard.count > 1)} "
                f"Stop it, {_OWN_FOLDER}"
            )

    def _lock(self, path: Path, flags: int, mode: int) -> bool:
        handle = self._handles[path] = os.open(path, flags, 0o600)
        try:
            fcntl.flock(handle, mode | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        except OSError as error:
            log.warning("%s cannot be locked (%s), so give it to one agent only", path, error)
        return True

    def _shard_of_another_count(self) -> Shard | None:
        for name in sorted(os.listdir(self._folder)):
            found = _SHARD_FILE.fullmatch(name)
            if found and int(found[2]) != self._shard.count and _is_locked(self._folder / name):
                return Shard(int(found[1]), int(found[2]))
        return None


def _is_locked(file: Path) -> bool:
    try:
        with file.open("rb") as opened:
            fcntl.flock(opened, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False
