"""Score edgeid beside padasip's RLS on simulated plants. Exits 1 if edgeid misses a bar."""

import argparse
import os
import sys

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # The runs are spread over the cores instead.

from .scoring import TRIALS
from .subjects import edgeid, padasip


def main() -> int:
    trials = {trial.__name__: trial for trial in TRIALS}
    parser = argparse.ArgumentParser(prog="python -m benchmarks.trials", description=__doc__)
    parser.add_argument("trials", nargs="*", help=f"any of {', '.join(trials)}; default all")
    parser.add_argument("--seeds", type=int, nargs="+", default=[0], help="each draws other plants")
    parser.add_argument("--no-peer", action="store_true", help="leave padasip out")
    options = parser.parse_args()
    if unknown := set(options.trials) - set(trials):
        parser.error(f"no such trial: {', '.join(sorted(unknown))}")

    columns = [(f"Seed {seed}", edgeid, seed) for seed in options.seeds]
    columns += [] if options.no_peer else [("padasip", padasip, options.seeds[0])]
    print("| Trial | Figure | Bar | " + " | ".join(title for title, *_ in columns) + " |")
    print("| --- " * (len(columns) + 3) + "|")
    missed = False
    for name in options.trials or trials:
        results = [list(trials[name](subject, seed)) for _, subject, seed in columns]
        for row, figures in enumerate(zip(*results, strict=True)):
            first, own = figures[0], figures[: len(options.seeds)]
            bar = (
                f"≤ {first.at_most:g}" if first.at_most < float("inf") else f"≥ {first.at_least:g}"
            )
            cells = [f"{f.value:.3g}" if f.holds else f"**{f.value:.3g}**" for f in own]
            cells += [f"{f.value:.3g}" for f in figures[len(own) :]]
            title = f"`{name}`" if row == 0 else ""
            print(f"| {title} | {first.name} | {bar} | {' | '.join(cells)} |", flush=True)
            missed |= not all(f.holds for f in own)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
