import math
import time

import pytest
from brokers import LossyProxy, retained, until

from edgeid.agent.broker.outbox import LONGEST_HOLD, MAX_EVENTS, MAX_STREAMED


def numbered(numbers, size=0):
    return [str(number).encode().ljust(size) for number in numbers]


@pytest.mark.parametrize("qos", [0, 1])
def test_messages_leave_in_order_with_their_flags(mosquitto, observe, make_peer, qos):
    peer, observer = make_peer(mosquitto.url, qos=qos).connect(), observe(mosquitto.url, "out/#")
    peer.outbox.stream("out/state", b"1")
    peer.outbox.announce("out/events", b"2")
    peer.outbox.retain("out/model", b"3")
    until(lambda: len(observer.messages) == 3)
    assert [(m.payload, m.qos) for m in observer.messages] == [(b"1", qos), (b"2", 1), (b"3", qos)]
    assert retained(mosquitto.url) == {"out/model": b"3", "presence": b"online"}


def test_an_outage_keeps_the_latest_model_and_events_but_no_state(mosquitto, observe, make_peer):
    observer, peer = observe(mosquitto.url), make_peer(mosquitto.url)
    total = MAX_EVENTS + 7
    for payload in numbered(range(total)):  # Before the first poll, there is no connection.
        peer.outbox.retain("model", payload)
        peer.outbox.announce("events", payload)
        peer.outbox.stream("state", payload)
    peer.connect()
    observer.catch_up()
    assert observer.payloads("model") == numbered([total - 1])
    assert until(lambda: observer.payloads("events") == numbered(range(7, total)))
    assert observer.payloads("state") == []
    assert peer.outbox.dropped == {"events": 7, "state": total}


@pytest.mark.parametrize("qos", [0, 1])
def test_a_frozen_broker_costs_only_old_states(mosquitto, observe, make_peer, caplog, qos):
    peer = make_peer(mosquitto.url, qos=qos).connect()
    observer = observe(mosquitto.url, "events")
    mosquitto.freeze()
    total = 3 * MAX_STREAMED
    for number, payload in enumerate(numbered(range(total), size=1000)):
        peer.outbox.stream("state", payload)
        peer.outbox.retain("model", payload)
        if number % 100 == 0:
            peer.outbox.announce("events", payload.strip())
    peer.until(lambda: "Messages dropped" in caplog.text)
    client = peer.link._connection.client
    assert len(client._out_packet) + len(client._out_messages) <= 101
    assert MAX_STREAMED < peer.outbox.dropped["state"] <= total - MAX_STREAMED
    mosquitto.thaw()
    assert peer.link.close(timeout=60)
    assert int(retained(mosquitto.url)["model"]) == total - 1
    assert until(lambda: observer.payloads("events") == numbered(range(0, total, 100)))


def test_what_a_dead_broker_never_confirmed_is_sent_again(mosquitto, observe, make_peer):
    peer = make_peer(mosquitto.url, qos=1).connect()
    mosquitto.freeze()
    for payload in (b"first", b"second"):
        peer.outbox.announce("events", payload)
        peer.outbox.retain("model", payload)
        peer.outbox.retain("status", payload)
    mosquitto.kill()
    peer.problem()
    peer.outbox.announce("events", b"third")
    peer.outbox.retain("model", b"third")
    observer = observe(mosquitto.start().url)
    peer.connect()
    observer.catch_up()
    assert observer.payloads("events") == [b"first", b"second", b"third"]
    assert observer.payloads("model") == [b"third"]
    assert observer.payloads("status") == [b"second"]


def test_an_event_written_to_a_broken_socket_is_kept(mosquitto, observe, make_peer):
    peer = make_peer(mosquitto.url).connect()
    mosquitto.kill()
    for payload in numbered(range(5)):
        peer.outbox.announce("events", payload)
    peer.problem()
    observer = observe(mosquitto.start().url)
    peer.connect()
    observer.catch_up()
    assert observer.payloads("events") == numbered(range(5))


def test_a_cleared_topic_is_no_longer_retained(mosquitto, make_peer):
    peer = make_peer(mosquitto.url).connect()
    peer.outbox.retain("model", b"old")
    peer.outbox.clear("model")
    assert peer.link.close()
    assert retained(mosquitto.url) == {"presence": b"offline"}


def test_a_topic_that_cannot_be_published_blocks_no_other(mosquitto, make_peer):
    peer = make_peer(mosquitto.url)
    peer.outbox.retain("x" * 70_000, b"lost")
    peer.outbox.retain("model", b"kept")
    peer.connect()
    assert retained(mosquitto.url)["model"] == b"kept"
    assert peer.outbox.dropped["invalid"] == 1


@pytest.mark.parametrize(("lost", "keepalive"), [(1, 1), (120, 30)])
def test_lost_acknowledgements_do_not_stall_it(mosquitto, observe, make_peer, lost, keepalive):
    peer = make_peer(mosquitto.url, keepalive=keepalive).connect()
    observer, client = observe(mosquitto.url, "events"), peer.link._connection.client
    peer.until(lambda: peer.outbox.empty)
    take, acks = client._do_on_publish, iter(range(10_000))

    def lose_every_other(*answer):
        number = next(acks)
        return 0 if number % 2 == 0 and number < 2 * lost else take(*answer)

    client._do_on_publish = lose_every_other
    sent = numbered(range(3 * lost - 2))
    for payload in sent:
        peer.outbox.announce("events", payload)
    peer.until(lambda: peer.outbox.empty and set(observer.payloads("events")) == set(sent))
    assert peer.link._connection.client is not client


def test_held_messages_share_a_write_and_keep_their_order(mosquitto, observe, make_peer):
    peer, observer = make_peer(mosquitto.url).connect(), observe(mosquitto.url, "out")
    client = peer.link._connection.client
    peer.outbox.hold(math.inf)
    peer.outbox.stream("out", b"1"), peer.outbox.retain("out", b"2")
    assert client.posted.count(b"out") == 2 and not peer.outbox.empty
    peer.outbox.announce("out", b"3"), peer.outbox.stream("out", b"4")
    peer.outbox.release()
    assert until(lambda: observer.payloads("out") == numbered(range(1, 5)))


def test_a_held_message_does_not_wait_for_the_rest_of_a_long_chunk(mosquitto, observe, make_peer):
    peer, observer = make_peer(mosquitto.url).connect(), observe(mosquitto.url, "out")

    def receive(topic, payload, retained, now):
        if payload == b"1":
            peer.outbox.stream("out", payload)
            until(lambda: time.monotonic() > now + LONGEST_HOLD)
        else:
            peer.received.append(until(lambda: observer.payloads("out")))

    peer.receive = receive
    observer.publish("in", b"1"), observer.publish("in", b"2")
    observer.catch_up()
    assert peer.until(lambda: peer.received) == [[b"1"]]


def test_a_topic_is_cleared_even_if_the_connection_was_dead(mosquitto, make_peer, cleanup):
    proxy = LossyProxy(mosquitto.port)
    cleanup.callback(proxy.close)
    peer = make_peer(proxy.url, keepalive=1)

    def wait_for(condition):
        peer.until(lambda: proxy.relay() or condition())

    peer.outbox.retain("model", b"old")
    wait_for(lambda: peer.link.ready and peer.outbox.empty)
    proxy.drop()
    peer.outbox.clear("model")
    wait_for(lambda: "down" in peer.changes and peer.link.ready and peer.outbox.empty)
    assert "model" not in retained(mosquitto.url)


def test_a_lost_acknowledgement_costs_no_message_when_the_ids_wrap(mosquitto, observe, make_peer):
    peer, observer = make_peer(mosquitto.url).connect(), observe(mosquitto.url, "events")
    client, lost = peer.link._connection.client, []
    client._do_on_publish = lambda mid, *_: lost.append(mid) or 0
    peer.outbox.announce("events", b"0")
    peer.until(lambda: lost)
    del client._do_on_publish
    client._last_mid = lost[0] - 1  # As after 65,535 more.
    peer.outbox.announce("events", b"1"), peer.outbox.announce("events", b"2")
    peer.until(lambda: b"2" in observer.payloads("events"))
    assert observer.payloads("events") == numbered(range(3))
