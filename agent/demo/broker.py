"""A broker inside this process, so that the demo needs none installed."""

import asyncio
import logging
import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from functools import partial

from amqtt.broker import Broker  # type: ignore[import-untyped]

PATIENCE = 2.0
CONFIG = {
    # The listener is ours, since amqtt does not say which free port it was given.
    "listeners": {"default": {"type": "external"}},
    "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
}


@contextmanager
def embedded_broker() -> Iterator[str]:
    """Run amqtt on a free loopback port, and give its URL."""
    for name in ("amqtt", "transitions"):  # They warn of every ordinary disconnection.
        logging.getLogger(name).setLevel(logging.CRITICAL)
    port: Future[int] = Future()
    finished: Future[None] = Future()

    def serve() -> None:
        try:
            asyncio.run(_serve(port, finished))
        except Exception as error:
            if port.done():
                raise
            port.set_exception(error)

    thread = threading.Thread(target=serve, name="broker", daemon=True)
    thread.start()
    try:
        yield f"mqtt://127.0.0.1:{port.result()}"
    finally:
        finished.set_result(None)
        thread.join(2 * PATIENCE)


async def _serve(port: Future[int], finished: Future[None]) -> None:
    broker = Broker(dict(CONFIG))
    await broker.start()
    accept = partial(broker.stream_connected, listener_name="default")
    server = await asyncio.start_server(accept, "127.0.0.1", 0)
    port.set_result(server.sockets[0].getsockname()[1])
    await asyncio.wrap_future(finished)
    server.close()
    with suppress(TimeoutError):
        await asyncio.wait_for(broker.shutdown(), PATIENCE)
