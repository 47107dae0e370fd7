"""Signal handlers that last as long as a command."""

import os
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager


def while_starting() -> None:
    """For the daemon, whose imports take seconds on a small gateway. By default each would kill it.

    A stop has nothing to save yet. A reload waits for `on_signals`, since the file may have been
    read already.
    """
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: os._exit(0))  # An import could swallow SystemExit.
    signal.signal(signal.SIGHUP, lambda *_: None)
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGHUP])


@contextmanager
def on_signals(action: Callable[[], None], *names: str) -> Iterator[None]:
    """Call `action` on each of the named signals that this system has, even one held back."""
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    previous = [signal.signal(number, lambda *_: action()) for number in numbers]
    masks = hasattr(signal, "pthread_sigmask")
    held_back = signal.pthread_sigmask(signal.SIG_UNBLOCK, numbers) if masks else set()
    try:
        yield
    finally:
        if held_back:
            signal.pthread_sigmask(signal.SIG_BLOCK, held_back)
        for number, handler in zip(numbers, previous, strict=True):
            signal.signal(number, handler)
