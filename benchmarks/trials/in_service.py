"""Trials on logs of ordinary operation: for how much of the time is a right model on offer?"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from . import loggers, nonlinear, routine
from .logs import Kind, Log, process_plant
from .plants import step_error
from .scoring import ALARMS, WRONG, Figure, share, side_by_side
from .subjects import Published, Record, Subject

JUDGED = 400  # Models in a run, besides those that a change of flag or revision brings.
# After a change, a stale flag is excused for so many whole moves of the set point, and the alarm
# is due within so many.
EXCUSED_MOVES, ALARM_MOVES = 2, 8


class Score(NamedTuple):
    usable: float  # The share of the last third in which the newest model is a right claim.
    claims: int
    wrong: int
    false_alarm: bool
    alarm: bool | None  # None if the plant does not change.


def score(log: Log, published: Published, scale: float) -> Score:
    """`scale` is the units of the output for each unit of the input."""
    length = len(log.y)
    change = excused_until = due = length
    if log.changed_at is not None:
        change = log.changed_at
        moves = change + 1 + np.diff(log.setpoint[change + 1 :]).nonzero()[0]
        excused_until, due = moves[[EXCUSED_MOVES, ALARM_MOVES]]
    usable, claims, wrong = np.zeros(length, dtype=bool), 0, 0
    for model in published.parameters:
        k, path = model["sample"], model["paths"][0]
        claimed = model["converged"] and path.get("converged", True)
        span = _horizon(model) if log.own_horizon else None
        right = claimed and any(
            step_error(path["num"], path["den"], scale * step[:span]) <= WRONG
            for step in log.right_at(k)
        )
        usable[k:] = right
        if claimed and not change <= k <= excused_until:
            claims, wrong = claims + 1, wrong + (not right)
    alarms = [event["sample"] for event in published.events if event["type"] in ALARMS]
    return Score(
        float(usable[2 * length // 3 :].mean()),
        claims,
        wrong,
        any(k < change for k in alarms),
        any(change <= k < due for k in alarms) if change < length else None,
    )


def _horizon(model: dict) -> int | None:
    """In samples. A subject that states none is judged over the whole response."""
    return round(model["horizon"] / model["period"]) if "horizon" in model else None


def play(subject: Subject, kind: Kind, seed: int, runs: int) -> list[Score]:
    """Each run has its own plant and units."""
    logs, records, scales = [], [], []
    for run in range(runs):
        rng = np.random.default_rng([seed, run])
        log = kind(process_plant(rng), rng)
        u_unit, y_unit = 10 ** rng.uniform(-2, 2), 10 ** rng.uniform(-2, 2) * rng.choice([-1, 1])
        record = Record(
            u_unit * log.u[:, None],
            y_unit * log.y[:, None],
            len(log.plant.poles),
            log.plant.delay,
            setpoint=None if log.setpoint is None else y_unit * log.setpoint[:, None],
            every=max(len(log.y) // JUDGED, 1),
        )
        logs.append(log)
        records.append(record)
        scales.append(y_unit / u_unit)
    return list(map(score, logs, side_by_side(subject, records), scales))


@dataclass(frozen=True)
class Trial:
    """Each kind of log, with the % of the time that must be usable: 0 if it cannot be learnt."""

    bars: dict[Kind, float]

    def __call__(self, subject: Subject, seed: int, runs: int = 10) -> Iterator[Figure]:
        for kind, bar in self.bars.items():
            usable, claims, wrong, false, raised = zip(
                *play(subject, kind, seed, runs), strict=True
            )
            name = f"`{kind.__name__}`"
            if bar:
                yield Figure(f"{name}: usable, % of the time", share(usable), at_least=bar)
            wrongly = 100 * sum(wrong) / max(sum(claims), 1)
            yield Figure(f"{name}: converged but wrong, % of claims", wrongly, at_most=1)
            yield Figure(f"{name}: false alarm, % of runs", share(false), at_most=10)
            if None not in raised:
                yield Figure(f"{name}: alarm raised, % of runs", share(raised), at_least=80)


TRIALS = {
    "routine": Trial(
        {
            routine.rare_steps: 75,
            routine.set_point_unlogged: 60,
            routine.ramps: 60,
            routine.fouling: 60,
            routine.on_off: 70,
            routine.still_set_point: 0,
        }
    ),
    "loggers": Trial(
        {
            loggers.by_exception: 85,
            loggers.interpolated: 60,
            loggers.means: 85,
            loggers.fast_logger: 80,
            loggers.conveyor: 85,
        }
    ),
    "field": Trial(
        {
            routine.loop_load_steps: 60,
            routine.proportional: 60,
            routine.cascade: 60,
            routine.two_masses: 0,
            loggers.rounded: 60,
            loggers.held_export: 60,
        }
    ),
    "nonlinear": Trial(
        {
            nonlinear.valve: 70,
            nonlinear.valve_wide: 70,
            nonlinear.valve_wears: 40,
            nonlinear.heat_and_cool: 70,
            nonlinear.backlash: 70,
            nonlinear.stiction: 60,
            nonlinear.tank: 70,
            nonlinear.tank_under_pi: 60,
            nonlinear.dry_friction: 70,
        }
    ),
}
