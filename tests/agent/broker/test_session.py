"""Persistent sessions, on Mosquitto."""

import pytest
from brokers import retained

from edgeid.agent.broker import Link, backoff
from edgeid.config import BrokerSettings


@pytest.fixture(params=["3.1.1", "5"])
def resume(request, mosquitto, make_peer, monkeypatch):
    monkeypatch.setattr(backoff, "FIRST_DELAY", 0.01)
    settings = {"protocol": request.param, "qos": 1, "persistent_session": True}
    return lambda *topics: make_peer(mosquitto.url, topics, **settings).connect()


@pytest.fixture
def send(mosquitto, observe):
    observer = observe(mosquitto.url, "x")

    def publish(*messages):
        for topic, payload in messages:
            observer.publish(topic, payload, qos=1)
        observer.catch_up()

    return publish


@pytest.mark.parametrize("count", [0, 1, 20, 510])
def test_all_that_was_queued_comes_marked_as_of_unknown_age(resume, send, count):
    assert resume("in").link.close()
    queued = [("in", b"%d" % number) for number in range(count)]
    send(*queued)
    peer = resume("in")
    assert peer.received == [(*message, True) for message in queued]
    send(("in", b"fresh"))
    assert peer.until(lambda: peer.received[count:]) == [("in", b"fresh", False)]


def test_what_comes_during_a_stop_is_kept_for_the_next_run(resume, send):
    peer = resume("in")
    send(("in", b"unread"))
    assert peer.link.close()
    assert resume("in").received == [("in", b"unread", True)]


def test_subscriptions_from_earlier_settings_are_shed(resume, send, mosquitto, caplog):
    assert resume("old/+", "in/+").link.close()
    send(("old/1", b"stale"), ("in/1", b"queued"))
    peer = resume("in/+")
    assert peer.changes == ["up", "down", "up"]
    assert "earlier settings" in caplog.text
    assert retained(mosquitto.url) == {"presence": b"online"}
    assert ("in/1", b"queued", True) in peer.received
    assert peer.link.close()
    send(("old/1", b"stale"), ("in/1", b"later"))
    assert resume("in/+").received == [("in/1", b"later", True)]


def test_a_subscription_given_up_during_an_outage_is_ended_after_it(resume, send):
    peer = resume("old", "in")
    peer.link._connection.failure = "an outage"
    peer.problem()
    peer.link.subscribe(["in"])
    peer.connect()
    send(("old", b"stale"), ("in", b"fresh"))
    assert peer.until(lambda: peer.received) == [("in", b"fresh", False)]
    assert peer.changes == ["up", "down", "up"]


def test_a_passing_listener_leaves_no_session(mosquitto, resume, send, make_peer):
    visitor = make_peer(mosquitto.url)
    settings = BrokerSettings(url=mosquitto.url, qos=1, persistent_session=True)
    visitor.link = Link(settings, "peer", ["in"], visitor)
    visitor.connect().link.close()
    send(("in", b"unheard"))
    assert resume("in").received == []
