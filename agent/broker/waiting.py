"""Waits for one socket. A paced stream does so for each message, so nothing wraps the call."""

import select
from collections.abc import Callable
from functools import partial

Wait = Callable[[float], object]  # Takes milliseconds, and gives something true if there is work.


def waiter(descriptor: int, *, for_room: bool) -> Wait:
    """For bytes to read, and perhaps for room to write."""
    if not hasattr(select, "poll"):  # Windows. Elsewhere select() fails past descriptor 1,023.
        return partial(_select, [descriptor], [descriptor] * for_room)
    watch = select.poll()
    watch.register(descriptor, select.POLLIN | select.POLLOUT * for_room)
    return watch.poll


def _select(readers: list[int], writers: list[int], milliseconds: float) -> bool:
    return any(select.select(readers, writers, [], milliseconds / 1000))
