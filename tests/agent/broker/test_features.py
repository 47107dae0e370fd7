"""MQTT 5, and brokers that hold something back, on Mosquitto."""

import json
from pathlib import Path

import pytest
from brokers import retained, until
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from edgeid.agent.broker.client import MAX_PAYLOAD

PUBLISH = PacketTypes.PUBLISH
either_protocol = pytest.mark.parametrize("protocol", ["3.1.1", "5"])


@pytest.mark.parametrize("qos", [0, 1])
def test_mqtt_5_goes_both_ways_without_an_echo(mosquitto, observe, make_peer, qos):
    peer = make_peer(mosquitto.url, protocol="5", qos=qos).connect()
    observer, own = observe(mosquitto.url, "in"), [b"%d" % number for number in range(300)]
    for payload in own:
        peer.outbox.stream("in", payload)
    peer.until(lambda: observer.payloads("in") == own)
    observer.publish("in", b"theirs", qos=qos)
    assert peer.until(lambda: peer.received) == [("in", b"theirs", False)]
    assert peer.link.close()
    assert retained(mosquitto.url) == {"presence": b"offline"}


@pytest.mark.parametrize("qos", [0, 1])
def test_mqtt_5_spares_the_link_a_huge_message(mosquitto, observe, make_peer, qos):
    peer = make_peer(mosquitto.url, protocol="5", qos=qos).connect()
    observer = observe(mosquitto.url, "x")
    for size in (MAX_PAYLOAD, 3 * MAX_PAYLOAD, MAX_PAYLOAD + 1, 7):
        observer.publish("in", b"0" * size, qos=qos)
    peer.until(lambda: len(peer.received) == 3)
    assert [len(payload) for _, payload, _ in peer.received] == [MAX_PAYLOAD, MAX_PAYLOAD + 1, 7]
    assert peer.changes == ["up"]


def test_mqtt_5_keeps_to_the_brokers_packet_size(idle_mosquitto, make_peer, caplog):
    peer = make_peer(idle_mosquitto.start("max_packet_size 200").url, protocol="5").connect()
    peer.outbox.announce("events", b"0" * 200)
    peer.outbox.retain("model", b"kept")
    assert peer.link.close()
    assert retained(idle_mosquitto.url)["model"] == b"kept"
    assert "no packet over 200 bytes" in caplog.text


def test_mqtt_5_names_a_topic_that_it_may_not_write(idle_mosquitto, make_peer, tmp_path, caplog):
    (rules := tmp_path / "acl").write_text("topic write presence\n")
    peer = make_peer(idle_mosquitto.start(f"acl_file {rules}").url, protocol="5")
    for _ in range(3):
        peer.outbox.announce("events", b"1")
    peer.connect()
    assert caplog.text.count("refuses messages to 'events' (Not authorized)") == 1


@either_protocol
def test_a_refused_subscription_is_named(idle_mosquitto, make_peer, tmp_path, caplog, protocol):
    # Mosquitto's own access list grants every subscription, and then serves nothing.
    plugin = next(Path("/usr").glob("lib*/*/mosquitto_dynamic_security.so"), None)
    if plugin is None:
        pytest.skip("Mosquitto's dynamic security plugin is not installed")
    access = {"publishClientSend": True, "subscribe": False}
    (rules := tmp_path / "rules.json").write_text(json.dumps({"defaultACLAccess": access}))
    broker = idle_mosquitto.start(f"plugin {plugin}", f"plugin_opt_config_file {rules}")
    make_peer(broker.url, protocol=protocol).connect()
    assert "refuses the subscription to 'in'" in caplog.text


@either_protocol
def test_a_broker_without_retain_is_named_as_the_cause(idle_mosquitto, make_peer, protocol):
    broker = idle_mosquitto.start("retain_available false")
    assert "set broker.retain = false" in make_peer(broker.url, protocol=protocol).problem()


@either_protocol
def test_without_retain_all_is_still_said_and_the_will_too(
    idle_mosquitto, observe, make_peer, protocol
):
    broker = idle_mosquitto.start("retain_available false")
    observer, peer = observe(broker.url), make_peer(broker.url, protocol=protocol, retain=False)
    peer.connect()
    peer.outbox.retain("model", b"model")
    peer.outbox.clear("model")
    peer.until(lambda: observer.payloads("model"))
    assert peer.changes == ["up"]
    peer.link._connection.close()
    until(lambda: b"offline" in observer.payloads("presence"))
    assert [message.payload for message in observer.messages] == [b"online", b"model", b"offline"]


@pytest.mark.parametrize("qos", [0, 1])
def test_mqtt_5_takes_a_message_whatever_its_properties(mosquitto, make_peer, qos):
    sender, properties = make_peer(mosquitto.url, [], "sender", protocol="5"), Properties(PUBLISH)
    properties.UserProperty = "site", "\ufeffhall" * 40  # As read from a file that Windows saved.
    client = sender.connect().link._connection.client
    receipt = client.publish("in", b"1", qos=1, retain=True, properties=properties)
    sender.until(receipt.is_published)
    peer = make_peer(mosquitto.url, protocol="5", qos=qos)
    peer.until(lambda: peer.received or peer.link.problem)
    assert (peer.received, peer.changes) == ([("in", b"1", True)], ["up"])


def test_mqtt_5_keeps_the_order_of_a_topic_in_a_small_window(idle_mosquitto, make_peer):
    peer = make_peer(idle_mosquitto.start("max_inflight_messages 2").url, protocol="5").connect()
    for _ in range(5):
        peer.outbox.announce("events", b"1")
    peer.outbox.clear("model")
    peer.outbox.retain("model", b"new")
    assert peer.link.close()
    assert retained(idle_mosquitto.url)["model"] == b"new"
