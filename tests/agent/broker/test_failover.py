import logging
import signal

import pytest
from brokers import Mosquitto, retained, until

from edgeid.agent.broker import nodes
from edgeid.agent.broker.backoff import LONGEST_DELAY, SETTLED_AFTER
from edgeid.config import BrokerSettings, SettingsError
from edgeid.config.loading import merge


@pytest.fixture
def brokers(tmp_path, cleanup):
    """Three, not yet started."""
    made = []
    for name in "abc":
        (tmp_path / name).mkdir()
        made.append(Mosquitto(tmp_path / name))
        cleanup.callback(made[-1].kill)
    return made


def test_the_link_moves_past_a_dead_node_and_a_refusal_and_comes_round(brokers, make_peer, observe):
    first, second, third = brokers
    second.start_with_login("agent", "secret"), third.start()
    peer = make_peer([each.url for each in brokers])
    peer.until(lambda: peer.link.ready or peer.link.problem)
    assert (peer.link.url, peer.link.problem) == (third.url, None)
    first.start(), third.kill()
    peer.until(lambda: peer.changes == ["up", "down", "up"])
    assert peer.connect().link.url == first.url
    observe(first.url).publish("in", b"1")
    assert peer.until(lambda: peer.received) == [("in", b"1", False)]
    assert retained(first.url) == {"presence": b"online"}


@pytest.mark.parametrize("scheme", ["mqtt", "ws"])  # The latter hangs in the dialling thread.
def test_a_node_that_never_answers_is_left(brokers, make_peer, monkeypatch, caplog, scheme):
    monkeypatch.setattr(nodes, "PATIENCE", 0.3)
    first, second = brokers[0].start(), brokers[1].start()
    first.freeze()
    peer = make_peer([first.url.replace("mqtt", scheme), second.url], keepalive=600).connect()
    assert peer.link.url == second.url
    assert f"{first.port}: the broker does not answer" in caplog.text


def test_a_node_that_hangs_in_use_is_left(brokers, make_peer):
    first, second = brokers[0].start(), brokers[1].start()
    peer = make_peer([first.url, second.url], keepalive=1).connect()
    first.freeze()
    peer.until(lambda: peer.changes == ["up", "down", "up"])
    assert peer.link.url == second.url


@pytest.mark.parametrize("survivor", [0, 2])
def test_the_last_messages_reach_whichever_node_is_up(brokers, make_peer, survivor):
    brokers[0].start()
    peer = make_peer([each.url for each in brokers]).connect()
    peer.republish = lambda now: peer.outbox.retain("model", b"withdrawn")
    brokers[0].kill(), brokers[survivor].start()  # Unnoticed, as while checkpoints are written.
    peer.outbox.retain("model", b"withdrawn")
    assert peer.link.close(timeout=60)
    assert retained(brokers[survivor].url) == {"model": b"withdrawn", "presence": b"offline"}


def test_the_log_names_each_node_and_no_secret(brokers, make_peer, caplog):
    caplog.set_level(logging.DEBUG)
    urls = [f"ws://me:hunter2@127.0.0.1:{each.port}/mqtt?token=hunter2" for each in brokers]
    assert make_peer(urls).problem() == "nothing is listening there"
    assert all(f"{each.port}/mqtt: nothing is listening" in caplog.text for each in brokers)
    assert "hunter2" not in caplog.text


def test_the_daemon_and_discover_take_a_list(brokers, launch, observe, tmp_path):
    first, second = brokers[0].start(), brokers[1].start()
    (file := tmp_path / "e.toml").write_text('[channels.g]\ninputs.u = "u"\noutputs.y = "y"')
    urls = f"--set=broker.url={first.url},{second.url}"
    agent = launch("run", "-c", file, urls)
    until(lambda: "edgeid/g/status" in retained(first.url))
    first.kill()
    until(lambda: "edgeid/g/status" in retained(second.url))
    assert agent.finish(signal.SIGTERM) == 0
    observe(second.url).publish("y", b"1", retain=True)
    discover = launch("discover", "y", "--seconds=0.3", urls)
    assert discover.finish() == 0
    assert f'url = ["{first.url}", "{second.url}"]' in discover.output


def test_the_back_off_comes_only_between_rounds_and_the_order_is_the_preference():
    turn = nodes.Nodes(BrokerSettings(url=["mqtt://a", "mqtt://b", "mqtt://c"]))
    steps = [(turn.after_failure() > 0, turn.current.address.host) for _ in range(4)]
    assert steps == [(False, "b"), (False, "c"), (True, "a"), (False, "b")]
    assert turn.patience == 2 * nodes.PATIENCE
    assert (turn.after_loss(SETTLED_AFTER, hung_up=True), turn.current.address.host) == (0, "a")
    assert (turn.after_failure(), turn.current.address.host) == (0, "c")


def test_twins_on_a_cluster_with_a_dead_node_back_off():
    turn = nodes.Nodes(BrokerSettings(url=["mqtt://a", "mqtt://dead"]))
    delays = [turn.after_loss(1, hung_up=True) + turn.after_failure() for _ in range(10)]
    assert delays[-1] >= LONGEST_DELAY / 2


@pytest.mark.parametrize(
    "text", ['["mqtt://me:a,b@a", "mqtt://b"]', "mqtt://me:a,b@a, mqtt://me:a,b@b,mqtt://a"]
)
def test_a_list_in_the_environment_or_on_the_command_line(text, monkeypatch):
    broker = merge(None, [f"broker.url={text}"]).broker
    assert broker.url == ("mqtt://a", "mqtt://b")
    assert (broker.username, broker.password.get_secret_value()) == ("me", "a,b")
    monkeypatch.setenv("EDGEID_BROKER__URL", text)
    assert merge(None).broker == broker


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("[]", "a URL in quotes, or a list"),
        ('["mqtt://a", 271828]', "a URL in quotes, or a list"),
        ('["mqtt://a", "me:271828@b"]', "URL 2 must start with mqtt://"),
        ("[mqtt://me:271828@a,mqtt://b]", "must start with mqtt://"),
        ("mqtts://a,mqtt://b", "with and without TLS"),
        ("mqtt://me:1@a,mqtt://me:271828@b", "broker.password: differs"),
    ],
)
def test_a_bad_list_is_explained_without_its_secrets(text, problem):
    with pytest.raises(SettingsError, match=problem) as caught:
        merge(None, [f"broker.url={text}"])
    assert "271828" not in str(caught.value)
