"""A Mosquitto on loopback, a client that plays the devices, and the subjects' processes."""

import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import msgspec
import psutil
from paho.mqtt.client import CallbackAPIVersion, Client, MQTTMessage

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "tests"))
from brokers import EDGEID, Mosquitto, clean_environment

CORES = sorted(os.sched_getaffinity(0))
PATIENCE = 3600.0  # Interpreted numerics learn slowly.


class Head(msgspec.Struct):
    sample: int


class Subject:
    """A process that has the last core to itself, as far as this benchmark goes."""

    def __init__(self, command: list[str], folder: Path) -> None:
        self.log = folder / "log"
        with self.log.open("w") as log:
            self.process = psutil.Popen(command, cwd=folder, stderr=log, env=clean_environment())
        self.process.cpu_affinity(CORES[-1:])

    def cpu(self) -> float:
        """Seconds, user and system, of all its threads."""
        threads = Path(f"/proc/{self.process.pid}/task").glob("*/schedstat")
        return sum(int(thread.read_text().split()[0]) for thread in threads) / 1e9

    def memory(self) -> int:
        return self.process.memory_info().rss

    def end(self) -> None:
        self.process.kill()
        self.process.wait()


class Rig:
    """`latest` has the last sample number on each topic that is heard."""

    def __init__(self, home: Path, broker: Mosquitto, cleanup: ExitStack) -> None:
        self.latest: dict[str, int] = {}
        self.on_sample: Callable[[str, int], None] = lambda topic, sample: None
        self._home, self._broker, self._cleanup = home, broker, cleanup
        self._subjects: list[Subject] = []
        self._online = 0
        self._decoder = msgspec.json.Decoder(Head)
        self.client = Client(CallbackAPIVersion.VERSION2)
        self.client.on_message = self._hear
        self.client.connect("127.0.0.1", broker.port, keepalive=0xFFFF)
        self.client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.client.subscribe("edgeid/_agent/+")

    def edgeid(self, settings: str) -> Subject:
        name = f"agent{len(self._subjects)}"
        head = f'broker.url = "{self._broker.url}"\nagent.name = "{name}"\n'
        folder = self._folder()
        (folder / "edgeid.toml").write_text(f'{head}agent.state_dir = "state"\n{settings}')
        return self._start([*EDGEID, "run", "-c", "edgeid.toml"], folder)

    def script(self, *flags: str) -> Subject:
        script = Path(__file__).with_name("script.py")
        return self._start([sys.executable, script, str(self._broker.port), *flags], self._folder())

    def record(self, topic_filter: str) -> Path:
        """A file with the time and topic of each message. This client is too slow for bursts."""
        file = self._folder() / "arrivals"
        command = ["mosquitto_sub", "-h", "127.0.0.1", "-p", str(self._broker.port), "-F", "%U %t"]
        with file.open("w") as out:
            listener = subprocess.Popen(
                [*command, "-t", topic_filter, "-t", "rig/mark"], stdout=out
            )
        self._cleanup.callback(listener.wait)
        self._cleanup.callback(listener.kill)
        self.client.publish("rig/mark", "-", retain=True)
        self.until(lambda: file.stat().st_size)
        return file

    def send(self, topic: str, payload: object) -> None:
        self.client.publish(topic, msgspec.json.encode(payload))

    def until(self, done: Callable[[], object]) -> None:
        give_up = time.monotonic() + PATIENCE
        while not done():
            self.client.loop(0.05)
            for subject in self._subjects:
                if subject.process.poll() is not None or time.monotonic() > give_up:
                    raise SystemExit(f"A subject has ended or is stuck:\n{subject.log.read_text()}")

    def listen_until(self, moment: float) -> None:
        """On the monotonic clock."""
        while (wait := moment - time.monotonic()) > 0:
            self.client.loop(wait)

    def _folder(self) -> Path:
        return Path(tempfile.mkdtemp(dir=self._home))

    def _start(self, command: list[str], folder: Path) -> Subject:
        self._subjects.append(subject := Subject(command, folder))
        self._cleanup.callback(subject.end)
        self.until(lambda: self._online == len(self._subjects))
        return subject

    def _hear(self, _client: Client, _data: object, message: MQTTMessage) -> None:
        topic = message.topic
        if "/_agent/" in topic:
            self._online += message.payload == b"online"
            return
        self.latest[topic] = sample = self._decoder.decode(message.payload).sample
        self.on_sample(topic, sample)


@contextmanager
def rig(*topics: str) -> Iterator[Rig]:
    """The broker keeps its usual queue of 1,000 messages, so that falling behind loses some."""
    with ExitStack() as cleanup:
        cleanup.callback(os.sched_setaffinity, 0, CORES)
        os.sched_setaffinity(0, CORES[:-1] or CORES)
        home = Path(cleanup.enter_context(tempfile.TemporaryDirectory()))
        broker = Mosquitto(home)
        cleanup.callback(broker.kill)
        broker.start("max_queued_messages 1000", "set_tcp_nodelay true")
        made = Rig(home, broker, cleanup)
        for topic in topics:
            made.client.subscribe(topic)
        yield made
