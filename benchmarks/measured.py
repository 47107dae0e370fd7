"""Learn from the first 70 % of each measured record, then simulate the rest from its inputs."""

import argparse
from pathlib import Path

import numpy as np
from scipy import signal
from trials.subjects import Record, edgeid, padasip

# File, input columns, output columns.
RECORDS = [
    ("hair_dryer.dat", [0], [1]),
    ("robot_arm.dat", [0], [1]),
    ("cd_player_arm.dat", [0, 1], [2, 3]),
    ("lamp_and_plate.dat", [1], [2]),
    ("tclab_open_loop.csv", [1, 2], [3, 4]),
    ("tclab_closed_loop.csv", [1, 2], [3, 4]),
    ("test_building.csv", [1, 2, 3], [4]),
]


def simulation_fit(subject, u: np.ndarray, y: np.ndarray) -> float:
    """How much of the unseen output's standard deviation is explained, in %."""
    cut = int(0.7 * len(y))
    paths = subject(Record(u[:cut], y[:cut], order=2, delay=0)).parameters[-1]["paths"]
    left, moves = y.copy(), u - u[:cut].mean(axis=0)
    for (j, i), path in zip(np.ndindex(y.shape[1], u.shape[1]), paths, strict=True):
        left[:, j] -= signal.lfilter(path["num"], path["den"], moves[:, i])
    return float(100 * np.mean(1 - left[cut:].std(axis=0) / y[cut:].std(axis=0)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where the records are")
    folder = parser.parse_args().folder
    print("| Record | edgeid | padasip, order 2 |\n| --- | --- | --- |")
    for name, inputs, outputs in RECORDS:
        if (folder / name).exists():
            layout = {"delimiter": ",", "skiprows": 1} if name.endswith(".csv") else {}
            table = np.loadtxt(folder / name, **layout)
            fits = [
                simulation_fit(s, table[:, inputs], table[:, outputs]) for s in (edgeid, padasip)
            ]
            print(f"| `{name}` | {fits[0]:.0f} | {fits[1]:.0f} |", flush=True)


if __name__ == "__main__":
    main()
