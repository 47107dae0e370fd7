"""A PI controller that retunes itself from edgeid's models. docs/controllers.md runs it.

python examples/adaptive_pi.py [--host HOST] [--port PORT] [--freeze-at SAMPLE]
"""

import argparse
import contextlib
import json
import time
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.polynomial import polyadd, polyval
from paho.mqtt.client import CallbackAPIVersion, Client

READINGS, HEATER, MODELS = "tclab/readings", "tclab/heater", "edgeid/tclab/parameters"
HIGHEST_SENSITIVITY = 1.8  # The loop then has a gain margin of at least 2.25.


@dataclass
class PI:
    """In velocity form, so a new tuning causes no bump and a saturated heater no windup."""

    gain: float = 2.0  # A timid start, in percent for each degree.
    reset_time: float = 200.0
    output: float = 0.0
    error: float = 0.0
    time: float | None = None

    def update(self, now, error):
        elapsed = 0.0 if self.time is None else min(max(now - self.time, 0.0), self.reset_time)
        change = self.gain * (error - self.error + error * elapsed / self.reset_time)
        self.output = min(max(self.output + change, 0.0), 100.0)
        self.time, self.error = now, error
        return self.output


def usable_path(model, now):
    """None unless the model is converged and still valid. A retained one outlives its agent."""
    if not model["converged"] or abs(now - model["published_at"]) >= model["valid_for"]:
        return None
    (path,) = model["paths"]
    heats = path["stable"] and path["gain"] > 0  # This design is for no other kind of plant.
    return path if path["converged"] and heats and path["trusted_bandwidth"] else None


def tune(path, period):
    """The gain and reset time that reject a load best, of those that are safe. None if none is.

    The loop must be robust at both ends of the dead-time range, and its gain must be below 1 at
    every frequency past the trusted bandwidth. This is Astrom, Panagopoulos and Hagglund's design
    (Automatica 34, 1998), by search on a grid.
    """
    hertz = np.append(np.geomspace(1e-4, 0.5, 300) / period, path["trusted_bandwidth"])
    back = np.exp(-2j * np.pi * hertz * period)  # 1/z.
    shifts = [round((end - path["dead_time"]) / period) for end in path["dead_time_range"]]
    plant = polyval(back, path["num"]) / polyval(back, path["den"])
    plants = np.array([plant * back**shift for shift in shifts])
    slowest_num = np.append(np.zeros(shifts[1]), path["num"])
    gains = np.geomspace(0.02, 50, 160) / path["gain"]
    safe = []
    for reset_time in period * np.geomspace(1, 300, 40):
        law = np.array([1 + period / reset_time, -1])  # Over 1 - 1/z.
        loops = gains[:, None, None] * plants * polyval(back, law) / (1 - back)
        robust = abs(1 + loops).min(axis=(1, 2)) > 1 / HIGHEST_SENSITIVITY
        within = abs(loops[:, 0, hertz >= path["trusted_bandwidth"]]).max(axis=1) < 1
        safe += [(gain, reset_time, gain * law) for gain in gains[robust & within]]
    for gain, reset_time, law in sorted(safe, key=lambda each: -each[0] / each[1]):
        closed_loop = polyadd(np.convolve(path["den"], [1, -1]), np.convolve(slowest_num, law))
        if abs(np.roots(closed_loop)).max() < 1:  # An unstable loop can pass far from -1 too.
            return float(gain), float(reset_time)
    return None


class Controller:
    def __init__(self, freeze_at=np.inf):
        self.pi, self.freeze_at, self.tuned_for = PI(), freeze_at, None

    def on_reading(self, client, _, message):
        reading = json.loads(message.payload)
        percent = self.pi.update(reading["time"], reading["setpoint"] - reading["temperature"])
        client.publish(HEATER, json.dumps({"time": reading["time"], "percent": percent}))

    def on_model(self, _client, _, message):
        """With no usable model, it holds the tuning that it has."""
        model = json.loads(message.payload) if message.payload else {"converged": False}
        path = usable_path(model, time.time())
        if path is None or path == self.tuned_for or model["sample"] >= self.freeze_at:
            return
        if tuning := tune(path, model["period"]):
            if not np.allclose(tuning, (self.pi.gain, self.pi.reset_time), rtol=0.1):
                news = "PI gain {:.1f} % per degree, reset time {:.0f} s".format(*tuning)
                print(
                    f"Sample {model['sample']}: plant gain {path['gain']:.2f}, {news}", flush=True
                )
            self.pi.gain, self.pi.reset_time = tuning
            self.tuned_for = path


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--host", default="localhost")
    parser.add_argument("--port", type=int, default=1883)
    parser.add_argument("--freeze-at", type=int, default=np.inf, help="the sample at which to stop")
    asked = parser.parse_args()
    controller, client = Controller(asked.freeze_at), Client(CallbackAPIVersion.VERSION2)
    client.suppress_exceptions = True  # One bad message is logged, and does not stop the loop.
    client.enable_logger()
    client.on_connect = lambda *_: client.subscribe([(READINGS, 0), (MODELS, 0)])
    client.message_callback_add(READINGS, controller.on_reading)
    client.message_callback_add(MODELS, controller.on_model)
    try:
        client.connect(asked.host, asked.port)
    except OSError as error:
        raise SystemExit(f"No broker at {asked.host}:{asked.port}: {error}") from None
    with contextlib.suppress(KeyboardInterrupt):
        client.loop_forever()


if __name__ == "__main__":
    main()
