import signal
from contextlib import ExitStack
from pathlib import Path

import pytest
from brokers import MOSQUITTO, Command, Mosquitto, Observer


@pytest.fixture(scope="session")
def shared_data():
    """The folder of measured records, which belong to others and stay outside the project."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip(f"the measured records are not in {folder}")
    return folder


@pytest.fixture(autouse=True)
def state_folder(tmp_path_factory, monkeypatch):
    """Where a test's agents keep their checkpoints, and never the user's own folder."""
    folder = tmp_path_factory.mktemp("state")
    monkeypatch.setenv("STATE_DIRECTORY", str(folder))
    return folder


@pytest.fixture
def cleanup():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def idle_mosquitto(tmp_path, cleanup):
    """A broker that has a port, but is not started."""
    if MOSQUITTO is None:
        pytest.skip("Mosquitto is not installed")
    broker = Mosquitto(tmp_path)
    cleanup.callback(broker.kill)
    return broker


@pytest.fixture
def mosquitto(idle_mosquitto):
    return idle_mosquitto.start()


@pytest.fixture
def any_broker_url(request, cleanup):
    """Mosquitto where it is installed, and the demo's broker elsewhere."""
    if MOSQUITTO is not None:
        return request.getfixturevalue("mosquitto").url
    from edgeid.agent.demo.broker import embedded_broker

    return cleanup.enter_context(embedded_broker())


@pytest.fixture
def observe(cleanup):
    def start(url, topic_filter="#"):
        observer = Observer(url, topic_filter)
        cleanup.callback(observer.close)
        return observer

    return start


@pytest.fixture
def launch(tmp_path_factory, cleanup):
    """Starts `edgeid` with the given arguments. A failing test shows what it logged."""

    def start(*arguments):
        command = Command(tmp_path_factory.mktemp("command"), *arguments)
        cleanup.callback(lambda: print(command.log))
        cleanup.callback(command.finish, signal.SIGKILL)
        return command

    return start
