"""The simulator of the tclab package as an MQTT device, whose heater triples its effect.

python examples/tclab_plant.py [--host HOST] [--port PORT] [--seed N] [--log FILE]

It runs as fast as the controller and edgeid answer. Like many devices, it takes up a command at its
next tick, and reports the heater's level as it is.
"""

import argparse
import csv
import json
import random
import socket
import time

from paho.mqtt.client import CallbackAPIVersion, Client
from tclab import TCLabModel

READINGS, HEATER, STATES = "tclab/readings", "tclab/heater", "edgeid/tclab/state"
PERIOD = 10  # Seconds.
SETPOINTS = (32.0, 37.0)
STAGE = 120  # Samples at each set point.
STAGES, CHANGE = 20, 12  # The heater changes as stage CHANGE begins.
POWER = 85  # The simulator takes up to 255.
BAND = 1.0  # Degrees from the set point that count as settled.


class Device:
    def __init__(self, host, port):
        self.heard = {HEATER: {"time": 0}, STATES: {"time": 0}}  # The last message on each.
        self.sent = 0
        self.client = Client(CallbackAPIVersion.VERSION2)
        self.client.on_message = self.hear
        try:
            self.client.connect(host, port)
        except OSError as error:
            raise SystemExit(f"No broker at {host}:{port}: {error}") from None
        self.client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.client.subscribe([(HEATER, 0), (STATES, 0)])

    def hear(self, _client, _data, message):
        self.heard[message.topic] = json.loads(message.payload)

    def ask(self, reading):
        """The controller's answer to a reading, which is sent again until that has come."""
        now, again_at = reading["time"], 0.0
        self.sent += 1
        while True:
            # edgeid sends its first state once it has seen a few readings.
            learnt = self.heard[STATES]["time"] == now or self.sent < 10
            answered = self.heard[HEATER]["time"] == now
            if answered and learnt:
                return self.heard[HEATER]["percent"]
            if time.monotonic() >= again_at:
                if again_at:
                    print("Waiting for", "edgeid" if answered else "the controller", flush=True)
                self.client.publish(READINGS, json.dumps(reading))
                again_at = time.monotonic() + 2
            if self.client.loop(0.1):
                raise SystemExit("The broker has closed the connection")


def run(ask):
    """Gives all the readings. `ask` turns each into the next command."""
    lab, command, readings, start = TCLabModel(synced=False), 0.0, [], round(time.time())
    for stage in range(STAGES):
        lab.P1, setpoint = POWER * (3 if stage >= CHANGE else 1), SETPOINTS[stage % 2]
        for sample in range(stage * STAGE, (stage + 1) * STAGE):
            lab.update(sample * PERIOD)
            reading = {"time": start + sample * PERIOD, "setpoint": setpoint}
            readings.append(reading | {"temperature": round(lab.T1, 2), "heater": lab.Q1(command)})
            command = ask(readings[-1])
        errors = [abs(each["temperature"] - setpoint) for each in readings[-STAGE:]]
        unsettled = max((k + 1 for k, error in enumerate(errors) if error > BAND), default=0)
        outcome = (
            "never settles" if unsettled > 0.8 * STAGE else f"settles in {unsettled * PERIOD} s"
        )
        power = "tripled" if stage >= CHANGE else "normal"
        print(
            f"Stage {stage + 1}, heater {power}: mean error {sum(errors) / STAGE:.2f}, {outcome}",
            flush=True,
        )
    return readings


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--host", default="localhost")
    parser.add_argument("--port", type=int, default=1883)
    parser.add_argument("--seed", type=int, help="of the sensor's noise")
    parser.add_argument("--log", metavar="FILE", help="write the readings there, as CSV")
    asked = parser.parse_args()
    random.seed(asked.seed)
    readings = run(Device(asked.host, asked.port).ask)
    if asked.log:
        with open(asked.log, "w", newline="") as file:
            writer = csv.DictWriter(file, readings[0])
            writer.writeheader()
            writer.writerows(readings)


if __name__ == "__main__":
    main()
