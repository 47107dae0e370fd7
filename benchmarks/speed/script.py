"""The peer: what a user would write with paho, json, padasip's RLS and filterpy's Kalman filter.

    python script.py PORT [--no-state]

It is told the order, takes no timestamps into account, and judges nothing.
"""

import json
import socket
import sys
from collections import defaultdict

import numpy as np
from filterpy.kalman import KalmanFilter
from padasip.filters import FilterRLS
from paho.mqtt.client import CallbackAPIVersion, Client


class Identifier:
    """A second-order ARX model, and its state in observer canonical form."""

    def __init__(self) -> None:
        self.rls = FilterRLS(4, mu=0.999, w="zeros")
        self.kalman = KalmanFilter(dim_x=2, dim_z=1, dim_u=1)
        self.kalman.H = np.array([[1.0, 0.0]])
        self.past = np.zeros(4)  # -y(k-1), -y(k-2), u(k-1), u(k-2)
        self.sample = -1

    def update(self, u: float, y: float) -> list[float]:
        self.rls.adapt(y, self.past)
        a1, a2, b1, b2 = self.rls.w
        self.kalman.F, self.kalman.B = np.array([[-a1, 1.0], [-a2, 0.0]]), np.array([[b1], [b2]])
        self.kalman.predict(self.past[2])
        self.kalman.update(y)
        self.past = np.array([-y, self.past[0], u, self.past[2]])
        self.sample += 1
        return self.kalman.x[:, 0].tolist()


def main(port: int, state: bool) -> None:
    channels: dict[str, Identifier] = defaultdict(Identifier)

    def take(client, _data, message) -> None:
        name, records = message.topic.partition("/")[2], json.loads(message.payload)
        channel = channels[name]
        for record in records if isinstance(records, list) else [records]:
            x = channel.update(record["u"], record["y"])
            head = {"time": record["t"], "sample": channel.sample}
            if state:
                client.publish(f"edgeid/{name}/state", json.dumps({**head, "x": x}))
            if channel.sample % 100 == 0:
                theta = channel.rls.w.tolist()
                client.publish(f"edgeid/{name}/parameters", json.dumps({**head, "theta": theta}))

    client = Client(CallbackAPIVersion.VERSION2)
    client.on_message = take
    client.on_subscribe = lambda *_: client.publish("edgeid/_agent/script", "online")
    client.connect("127.0.0.1", port)
    client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    client.subscribe("plant/+")
    client.loop_forever()


if __name__ == "__main__":
    main(int(sys.argv[1]), state="--no-state" not in sys.argv)
