"""A cluster of NATS servers that speak MQTT, with every port on loopback."""

import json
import shutil
import subprocess
from http.client import HTTPConnection
from pathlib import Path
from typing import Any

from brokers import free_port, until

NATS = shutil.which("nats-server") or shutil.which("nats-server", path="/usr/sbin")
CONFIG = """
server_name: {name}
listen: 127.0.0.1:{own}
http: 127.0.0.1:{monitor}
jetstream {{ store_dir: "{store}" }}
cluster {{ name: plant, listen: 127.0.0.1:{route}, routes: [{routes}] }}
mqtt {{ listen: 127.0.0.1:{mqtt}, stream_replicas: {replicas} }}
"""


class Node:
    def __init__(self, folder: Path, name: str, ports: list[int]) -> None:
        self.name, self._folder = name, folder
        self.ports = dict(zip(("own", "monitor", "route", "mqtt"), ports, strict=True))
        self.url = f"mqtt://127.0.0.1:{self.ports['mqtt']}"
        self._process: subprocess.Popen[bytes] | None = None

    def start(self, nodes: list["Node"]) -> None:
        routes = ", ".join(f"nats://127.0.0.1:{node.ports['route']}" for node in nodes)
        store, config = self._folder / self.name, self._folder / f"{self.name}.conf"
        values = {"name": self.name, "store": store, "routes": routes, "replicas": len(nodes)}
        config.write_text(CONFIG.format(**values, **self.ports))
        with config.with_suffix(".log").open("a") as log:
            self._process = subprocess.Popen([str(NATS), "-c", config], stdout=log, stderr=log)

    def ask(self, page: str) -> Any:
        """One of its monitoring pages, or {} while it does not answer."""
        connection = HTTPConnection("127.0.0.1", self.ports["monitor"], timeout=5)
        try:
            connection.request("GET", page)
            return json.load(connection.getresponse())
        except OSError:
            return {}
        finally:
            connection.close()

    def clients(self) -> set[str]:
        return {each.get("mqtt_client") for each in self.ask("/connz").get("connections", [])}

    def kill(self) -> None:
        if self._process is not None:
            self._process.kill()
            self._process.wait()


class Cluster:
    def __init__(self, folder: Path, size: int = 3) -> None:
        ports: set[int] = set()
        while len(ports) < 4 * size:
            ports.add(free_port())
        self.nodes = [
            Node(folder, f"node-{k + 1}", [ports.pop() for _ in range(4)]) for k in range(size)
        ]

    def start(self) -> None:
        for node in self.nodes:
            node.start(self.nodes)
        until(lambda: all(node.ask("/healthz").get("status") == "ok" for node in self.nodes))

    def leader(self, stream: str) -> Node | None:
        """The node that leads one of the streams in which NATS keeps MQTT's state."""
        (account,) = self.nodes[0].ask("/jsz?accounts=true&streams=true")["account_details"]
        names = {each["name"]: each["cluster"].get("leader") for each in account["stream_detail"]}
        return next((node for node in self.nodes if node.name == names.get(stream)), None)

    def kill(self) -> None:
        for node in self.nodes:
            node.kill()
