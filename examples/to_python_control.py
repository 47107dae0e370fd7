"""Turns a `parameters` message, read from standard input, into python-control systems.

mosquitto_sub -t edgeid/oven/parameters -C 1 | python examples/to_python_control.py
"""

import json
import sys

import control
import numpy as np


def transfer_function(path, period):
    """`num` and `den` rise in powers of 1/z. At equal lengths they also fall in powers of z."""
    length = max(len(path["num"]), len(path["den"]))
    num, den = (np.pad(each, (0, length - len(each))) for each in (path["num"], path["den"]))
    return control.tf(num, den, period)


def state_space(model):
    """From u - u0 to y - y0. Its first states are the published x; the rest hold dead times."""
    parts, period = model["state_space"], model["period"]
    A, B, C, D = (np.array(parts[name], dtype=float) for name in "ABCD")
    plant = control.ss(A, B.reshape(len(A), D.shape[1]), C, D, period)
    delays = [control.ss(control.tf([1], [1] + [0] * delay, period)) for delay in parts["delay"]]
    whole = plant * control.append(*delays)
    order = np.roll(np.arange(whole.nstates), plant.nstates)  # A product puts the delays first.
    return control.similarity_transform(whole, np.eye(whole.nstates)[order])


if __name__ == "__main__":
    message = json.load(sys.stdin)
    model = message.get("payload", message)  # A line of `edgeid replay --json` has it inside.
    print("The model is converged." if model["converged"] else "The model is NOT converged.")
    for path in model["paths"]:
        system = transfer_function(path, model["period"])
        print(f"From {path['input']} to {path['output']}: gain {system.dcgain():.3g}\n{system}")
    print("Poles of the state-space form:", np.round(state_space(model).poles(), 3))
