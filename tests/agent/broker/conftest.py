import pytest
from brokers import until

from edgeid.agent.broker import Link
from edgeid.config import BrokerSettings


class Peer:
    """A link, and a record of all that it reports."""

    def __init__(self, url, topics=("in",), client_id="peer", **settings):
        self.received, self.changes = [], []
        self.link = Link(BrokerSettings(url=url, **settings), client_id, topics, self, "presence")
        self.outbox = self.link.outbox

    def until(self, condition):
        return until(condition, step=lambda: self.link.poll(0.01))

    def connect(self):
        self.until(lambda: self.link.ready and self.outbox.empty)
        return self

    def problem(self):
        return self.until(lambda: self.link.problem)

    def receive(self, topic, payload, retained, now):
        if payload == b"raise":
            raise RuntimeError("a fault in the listener")
        self.received.append((topic, payload, retained))

    def republish(self, now):
        self.changes.append("up")

    def interrupt(self, now):
        self.changes.append("down")


@pytest.fixture
def make_peer(cleanup):
    def make(*arguments, **settings):
        peer = Peer(*arguments, **settings)
        cleanup.callback(peer.link.close, 0.05)
        return peer

    return make
