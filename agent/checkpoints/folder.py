"""The state folder: its file names, and writes that a power cut cannot tear."""

import hashlib
import itertools
import os
import re
from contextlib import suppress
from pathlib import Path

from ...config import Shard
from .lock import FolderLock

LATEST, PREVIOUS, UNFINISHED = ".json.gz", ".previous.json.gz", ".unfinished"


def stem(channel: str) -> str:
    """Safe and distinct for any name, also where the file system ignores case."""
    digest = hashlib.sha256(channel.encode(errors="surrogatepass")).hexdigest()[:16]
    return f"{re.sub('[^A-Za-z0-9]+', '_', channel)[:48]}-{digest}"


class Folder:
    """Its methods raise OSError."""

    def __init__(self, path: Path, shard: Shard | None = None) -> None:
        self.path = path
        self._lock = FolderLock(path, shard or Shard())

    def file(self, channel: str, ending: str = LATEST) -> Path:
        return self.path / (stem(channel) + ending)

    def claim(self) -> int:
        return self._lock.claim()

    def release(self) -> None:
        self._lock.release()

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
