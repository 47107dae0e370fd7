"""The state folder: its lock, its file names, and writes that a power cut cannot tear."""

import fcntl
import hashlib
import itertools
import logging
import os
import re
from contextlib import suppress
from pathlib import Path

LATEST, PREVIOUS, UNFINISHED = ".json.gz", ".previous.json.gz", ".unfinished"

log = logging.getLogger(__name__)


class FolderInUse(OSError):
    """Another agent has the lock."""


def stem(channel: str) -> str:
    """Safe and distinct for any name, also where the file system ignores case."""
    digest = hashlib.sha256(channel.encode(errors="surrogatepass")).hexdigest()[:16]
    return f"{re.sub('[^A-Za-z0-9]+', '_', channel)[:48]}-{digest}"


class Folder:
    """Its methods raise OSError."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._handle: int | None = None

    def file(self, channel: str, ending: str = LATEST) -> Path:
        return self.path / (stem(channel) + ending)

    def claim(self) -> int:
        """Make and lock the folder, unless that is done. It may have been deleted meanwhile.

        The lock is on the folder itself, so it needs no space, and it ends with the process.
        """
        with suppress(FileNotFoundError):
            if self._handle is not None and os.path.samestat(
                os.fstat(self._handle), self.path.stat()
            ):
                return self._handle
        self.release()
        self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
        handle = os.open(self.path, os.O_RDONLY | os.O_DIRECTORY)
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(handle)
            raise FolderInUse(
                f"Another edgeid is using the state folder {self.path}. Stop it, or give this "
                "one its own agent.state_dir"
            ) from None
        except OSError as error:
            log.warning("%s cannot be locked (%s), so give it to one agent only", self.path, error)
        self._handle = handle
        return handle

    def release(self) -> None:
        if self._handle is not None:
            os.close(self._handle)
            self._handle = None

    def write(self, channel: str, data: bytes, keep_previous: bool) -> None:
        """At every instant, the latest or else the previous file is the last one written whole."""
        handle = self.claim()
        latest, previous = self.file(channel), self.file(channel, PREVIOUS)
        unfinished = self.file(channel, UNFINISHED)
        try:
            with unfinished.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            with suppress(FileNotFoundError):
                if keep_previous:
                    latest.replace(previous)
                else:
                    previous.unlink()
            unfinished.replace(latest)
        except OSError:
            with suppress(OSError):
                unfinished.unlink()
            raise
        os.fsync(handle)

    def remove(self, channel: str) -> None:
        handle = self.claim()
        for ending in (UNFINISHED, PREVIOUS, LATEST):
            self.file(channel, ending).unlink(missing_ok=True)
        os.fsync(handle)

    def set_aside(self, file: Path) -> Path:
        names = (file.with_name(f"{file.name}.bad{number}") for number in itertools.count(1))
        return file.rename(next(name for name in names if not os.path.lexists(name)))
