"""The link on a real broker, through outages and bad messages."""

import socket
import threading
import time
import tracemalloc

import paho.mqtt.client as paho
import psutil
import pytest
from brokers import LossyProxy, retained, until

from edgeid.agent.broker import backoff, link
from edgeid.agent.broker.client import MAX_PACKET, MAX_PAYLOAD


@pytest.mark.parametrize("qos", [0, 1])
def test_messages_arrive_in_order_on_every_topic(mosquitto, observe, make_peer, qos):
    topics = [f"/plant {n}//ü" for n in range(30)]
    peer, observer = (
        make_peer(mosquitto.url, topics, qos=qos).connect(),
        observe(mosquitto.url, "x"),
    )
    sent = [(topics[n % 30], b"x" * (n % 700), False) for n in range(1500)]
    for topic, payload, _ in sent:
        observer.publish(topic, payload, qos=qos)
    peer.until(lambda: len(peer.received) >= len(sent))
    assert peer.received == sent
    assert {type(payload) for _, payload, _ in peer.received} == {bytes}


def test_a_retained_message_is_marked(mosquitto, observe, make_peer):
    observer = observe(mosquitto.url)
    observer.publish("in", b"old", retain=True)
    observer.catch_up()
    peer = make_peer(mosquitto.url)
    assert peer.until(lambda: peer.received) == [("in", b"old", True)]


def test_waits_for_a_broker_that_is_down_and_says_so_once(idle_mosquitto, make_peer, caplog):
    peer = make_peer(idle_mosquitto.url)
    assert "nothing is listening" in peer.problem()
    peer.until(lambda: peer.link._nodes.backoff._failures >= 3)
    idle_mosquitto.start()
    peer.connect()
    assert peer.changes == ["up"]
    assert peer.link.problem is None
    assert caplog.text.count("Cannot connect") == 1


def test_subscribes_again_after_each_restart_and_leaks_nothing(
    mosquitto, observe, make_peer, monkeypatch
):
    monkeypatch.setattr(backoff, "FIRST_DELAY", 0.01)
    peer = make_peer(mosquitto.url).connect()
    before = psutil.Process().num_fds(), threading.active_count()
    for _ in range(10):
        mosquitto.kill()
        peer.until(lambda: "nothing is listening" in (peer.link.problem or ""))
        mosquitto.start()
        peer.connect()
    assert psutil.Process().num_fds() <= before[0]
    assert threading.active_count() <= before[1]
    assert peer.changes == ["up", *["down", "up"] * 10]
    observe(mosquitto.url).publish("in", b"again")
    assert peer.until(lambda: peer.received) == [("in", b"again", False)]
    assert retained(mosquitto.url) == {"presence": b"online"}


def test_recovers_from_twenty_silent_drops_and_leaks_nothing(
    mosquitto, observe, make_peer, cleanup, monkeypatch
):
    # paho's clock runs fast while traffic is dropped, or each drop would take two keepalives.
    skipped = [0.0]
    monkeypatch.setattr(paho, "time_func", lambda: time.monotonic() + skipped[0])
    monkeypatch.setattr(backoff, "FIRST_DELAY", 0.01)
    monkeypatch.setattr(link, "UPKEEP_INTERVAL", 0)
    proxy, observer = LossyProxy(mosquitto.port), observe(mosquitto.url, "events")
    cleanup.callback(proxy.close)
    peer = make_peer(proxy.url)

    def relay():
        proxy.relay()
        peer.link.poll(0.002)

    def hurry():
        skipped[0] += 10
        relay()

    until(lambda: peer.link.ready and peer.outbox.empty, relay)
    before = psutil.Process().num_fds(), threading.active_count()
    numbers = [b"%d" % number for number in range(20)]
    for number in numbers:
        proxy.drop()
        peer.outbox.announce("events", number)
        assert "does not answer" in until(lambda: peer.link.problem, hurry)
        until(lambda: peer.link.ready and peer.outbox.empty, relay)
        observer.publish("in", number)
        until(lambda number=number: ("in", number, False) in peer.received, relay)
    until(lambda: psutil.Process().num_fds() <= before[0], relay)
    assert threading.active_count() <= before[1]
    assert peer.changes == ["up", *["down", "up"] * 20]
    observer.catch_up()
    assert observer.payloads("events") == numbers
    assert retained(mosquitto.url) == {"presence": b"online"}


def test_gives_up_on_a_frozen_broker_and_comes_back(mosquitto, make_peer):
    peer = make_peer(mosquitto.url, keepalive=1).connect()
    mosquitto.freeze()
    assert "does not answer" in peer.problem()
    mosquitto.thaw()
    peer.connect()
    assert peer.changes == ["up", "down", "up"]
    assert retained(mosquitto.url) == {"presence": b"online"}


def test_the_password_file_is_read_anew_for_each_attempt(idle_mosquitto, make_peer, tmp_path):
    broker, file = idle_mosquitto.start_with_login("agent", "pässword"), tmp_path / "secret"
    file.write_text("old")
    peer = make_peer(broker.url, username="agent", password_file=file)
    assert "login is refused" in peer.problem()
    file.write_bytes("pässword\r\n".encode("utf-8-sig"))
    assert peer.connect().changes == ["up"]


def test_subscriptions_change_on_a_live_link(mosquitto, observe, make_peer):
    observer = observe(mosquitto.url)
    for topic in ("kept", "again", "new"):
        observer.publish(topic, b"level", retain=True)
    observer.catch_up()
    peer = make_peer(mosquitto.url, ["kept", "again", "gone"])
    peer.until(lambda: len(peer.received) == 2 and peer.link.ready)
    peer.link.subscribe(["kept", "again", *"abcdefghij", "new"], again=["again"])
    peer.until(lambda: len(peer.received) == 4)
    for topic in ("gone", "kept"):
        observer.publish(topic, b"live")
    peer.until(lambda: len(peer.received) == 5)
    assert [topic for topic, _, _ in peer.received[2:]] == ["again", "new", "kept"]
    assert peer.changes == ["up"]


def test_logs_in(idle_mosquitto, make_peer):
    broker = idle_mosquitto.start_with_login("agent", "pässword")
    assert make_peer(broker.url, username="agent", password="pässword").connect().changes == ["up"]


@pytest.mark.parametrize("protocol", ["3.1.1", "5"])
def test_a_wrong_password_is_named_but_not_shown(idle_mosquitto, make_peer, caplog, protocol):
    caplog.set_level("DEBUG")
    broker = idle_mosquitto.start_with_login("agent", "right")
    peer = make_peer(broker.url.replace("//", "//agent:hunter2@"), protocol=protocol)
    assert "login is refused" in peer.problem()
    assert "login is refused" in caplog.text
    assert "hunter2" not in caplog.text
    assert peer.changes == []


@pytest.mark.parametrize("protocol", ["3.1.1", "5"])
def test_two_clients_with_one_id_are_told_the_likely_cause_and_back_off(
    mosquitto, make_peer, caplog, monkeypatch, protocol
):
    monkeypatch.setattr(backoff, "FIRST_DELAY", 0.05)
    twins = [make_peer(mosquitto.url, client_id="same", protocol=protocol) for _ in range(2)]
    until(lambda: "another client" in caplog.text, lambda: [t.link.poll(0.005) for t in twins])
    assert "'same'" in caplog.text
    delays = [record.args[-1] for record in caplog.records if record.msg.startswith("Lost")]
    assert delays[-1] >= 2 * delays[0]


def test_a_clean_close_says_offline_after_everything_else(mosquitto, observe, make_peer):
    observer, peer = observe(mosquitto.url), make_peer(mosquitto.url).connect()
    peer.outbox.retain("model", b"last")
    assert peer.link.close()
    observer.catch_up()
    assert [m.payload for m in observer.messages[:-1]] == [b"online", b"last", b"offline"]
    assert retained(mosquitto.url) == {"model": b"last", "presence": b"offline"}


def test_close_tries_once_more_for_a_broker_that_is_back(idle_mosquitto, make_peer):
    peer = make_peer(idle_mosquitto.url)
    peer.problem()
    peer.outbox.retain("model", b"last")
    idle_mosquitto.start()
    assert peer.link.close()
    assert retained(idle_mosquitto.url) == {"model": b"last", "presence": b"offline"}


def test_close_gives_up_on_a_frozen_broker_and_leaves_the_will(mosquitto, make_peer):
    peer = make_peer(mosquitto.url).connect()
    mosquitto.freeze()
    peer.outbox.announce("events", b"unconfirmed")
    assert not peer.link.close(timeout=0.1)
    mosquitto.thaw()
    assert until(lambda: retained(mosquitto.url) == {"presence": b"offline"})


def test_a_fault_in_the_listener_costs_only_that_message(mosquitto, observe, make_peer, caplog):
    peer, observer = make_peer(mosquitto.url).connect(), observe(mosquitto.url)
    for payload in [b"raise"] * 50 + [b"good"]:
        observer.publish("in", payload)
    assert peer.until(lambda: peer.received) == [("in", b"good", False)]
    assert peer.outbox.dropped["incoming"] == 50
    assert caplog.text.count("could not be handled") == 1


@pytest.mark.parametrize("qos", [0, 1])
def test_a_huge_message_is_cut_and_its_neighbours_are_whole(mosquitto, observe, make_peer, qos):
    peer, observer = make_peer(mosquitto.url, qos=qos).connect(), observe(mosquitto.url, "x")
    sizes = [5, MAX_PAYLOAD, 20 * MAX_PAYLOAD, 6, *range(MAX_PACKET - 7, MAX_PACKET - 2), 7]
    for size in sizes:
        observer.publish("in", b"0" * size, qos=qos)
    peer.until(lambda: len(peer.received) == len(sizes))
    for size, (_, payload, _) in zip(sizes, peer.received, strict=True):
        assert payload == b"0" * size or MAX_PAYLOAD < len(payload) < min(size, MAX_PACKET)
    assert peer.changes == ["up"]


def test_a_huge_retained_message_is_never_held_in_memory(mosquitto, observe, make_peer):
    observer = observe(mosquitto.url, "x")
    observer.publish("in", b"0" * 30 * MAX_PAYLOAD, retain=True)
    observer.catch_up()
    peer = make_peer(mosquitto.url)
    tracemalloc.start()
    try:
        peer.until(lambda: peer.received)
        observer.publish("in", b"next")
        peer.until(lambda: peer.received[-1][1] == b"next")
        assert tracemalloc.get_traced_memory()[1] < 8 * MAX_PACKET
    finally:
        tracemalloc.stop()


def test_small_messages_are_not_held_back(mosquitto, make_peer):
    sock = make_peer(mosquitto.url).connect().link._connection.client.socket()
    assert sock.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)


def test_it_is_not_subscribed_while_new_filters_wait_for_an_answer(mosquitto, make_peer):
    peer = make_peer(mosquitto.url).connect()
    assert peer.link.subscribed
    peer.link.subscribe(["in", "more"])
    assert peer.link.ready and not peer.link.subscribed
    peer.until(lambda: peer.link.subscribed)
