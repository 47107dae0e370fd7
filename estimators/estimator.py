"""The estimator that the daemon and the library's users drive."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from . import reasons as why
from .core.arrays import Array
from .core.frame import Frame
from .core.snapshot import capture, rebuild
from .drift import Drift
from .fitting.limits import HIGHEST_ORDER, Limits
from .fitting.record import cleaned
from .fitting.window import FIRST_PATIENCE, Window
from .methods import METHODS
from .methods.block import Block
from .methods.plan import Plan
from .model import Event, Model, Path, Reason, Theta
from .options import OptionError, Options
from .paths import describe, finite
from .realisation import layout, shift_states, state_space
from .stream import DISTURBANCE, FILTERED, INNOVATION, Stream
from .trust.claim import Claim
from .trust.doubt import Finding
from .trust.referee import Referee
from .trust.verdict import Verdict

USUAL_ROWS = 3000
FEWEST_ROWS, MOST_ROWS = 100, 32_000
# Samples between two looks at a model that moves with every sample, and at the reasons.
ASSESS_EVERY = 25
MOST_EVENTS = 100


class Estimator(Stream):
    """Estimates a plant's parameters and states, one sample at a time.

    Call `observe(y)` and then `apply(u)` once for each period, or `update(u, y)` for both.
    `inputs` and `outputs` are the signals' names, or how many there are. `period` is in seconds.
    Measured `states`, for the one method that uses them, follow the outputs in y.
    """

    def __init__(
        self,
        inputs: Sequence[str] | int = 1,
        outputs: Sequence[str] | int = 1,
        period: float = 1.0,
        options: Options | None = None,
        *,
        states: Sequence[str] | int = 0,
    ) -> None:
        self.options = options = options or Options()
        self.inputs, self.outputs = _names(inputs, "u", "inputs"), _names(outputs, "y", "outputs")
        self.states = _names(states, "x", "states")
        options.check_signals(len(self.inputs), len(self.outputs), len(self.states))
        if not 0 < period < math.inf:
            raise OptionError("period", f"must be a number of seconds above 0, not {period!r}")
        self.period = float(period)
        sizes = len(self.inputs), len(self.outputs) + len(self.states)
        window = Window(*sizes, self._rows(0), options.starts_at_rest)
        super().__init__(window, len(self.outputs), options.feedthrough)
        self.referees = [
            Referee(window, j, _limits(options, sizes[0]), options.offset, options.tolerance)
            for j in range(len(self.outputs))
        ]
        self.followed: list[Verdict] = []  # The verdicts that the blocks were last held against.
        self.watch = Drift(options.drift_threshold, self.period)
        self.revision = 0
        self.converged = False
        self.silent: list[str] = []
        self.events: list[Event] = []
        self.reasons = [Reason("too_little_data", "No samples have been taken yet.")]
        self.restored()

    def restored(self) -> None:
        self._model: Model | None = None
        self._model_sample = -1

    @property
    def model(self) -> Model | None:
        """The best model there is, or None before the first. It is never changed in place."""
        moving = self.always_learning or (self.learning and not self.window.idle)
        if self.blocks and (not self._model or (moving and self._model_sample != self.sample)):
            with np.errstate(all="ignore"):
                self._model, self._model_sample = self._describe(), self.sample
        return self._model

    @property
    def x(self) -> list[float]:
        """The estimate of x(k) given y(k), in the coordinates of `model.state_space`."""
        return self._states()

    @property
    def u(self) -> list[float]:
        """The latest inputs that were used."""
        return self._inputs()

    @property
    def y_filtered(self) -> list[float]:
        """The outputs without the sensors' noise."""
        return self._outputs(FILTERED)

    @property
    def disturbance(self) -> list[float]:
        """y_filtered - y0 - C x - D w."""
        return self._outputs(DISTURBANCE)

    @property
    def innovation(self) -> list[float]:
        """The outputs less their prediction."""
        return self._outputs(INNOVATION)

    @property
    def drifted(self) -> bool:
        return self.watch.drifted

    @property
    def verified_sample(self) -> int | None:
        """The last sample that could have spoken against the model."""
        return self.verified if self.verified >= 0 else None

    @property
    def counts(self) -> dict[str, int]:
        """Readings that were not used, by cause."""
        return {"missing": self.missing, "wild": self.wild, "invalid": self.invalid}

    def take_events(self) -> list[Event]:
        events, self.events = self.events, []
        return events

    def snapshot(self) -> dict[str, Any]:
        """All that the estimator knows, as data that JSON can carry."""
        return capture(self)

    @staticmethod
    def restore(snapshot: dict[str, Any]) -> "Estimator":
        """An estimator that goes on exactly as the snapshot's would have."""
        estimator = rebuild(snapshot)
        if not isinstance(estimator, Estimator):
            raise ValueError("the snapshot is not of an estimator")
        return estimator

    def _rows(self, horizon: int) -> int:
        """How many rows the referees look back over."""
        memory = self.options.memory
        wanted = max(USUAL_ROWS, 6 * horizon) if memory is None else memory / self.period
        return int(min(max(wanted, FEWEST_ROWS), MOST_ROWS))

    def _memory(self) -> float:
        memory = self.options.memory
        return self.window.capacity if memory is None else max(memory / self.period, 10)

    def _attend(self) -> bool:
        with np.errstate(all="ignore"):
            cuts = self.window.cuts
            judged = False
            for referee in self.referees:
                judged |= referee.attend()
            if judged:
                self._follow()
            if self.window.cuts != cuts and self.window.count in self.window.cuts:
                for block in self.blocks:
                    block.relevel()
            news = (judged or self.sample >= self.due_sample) and self._assess(judged)
        busy = any(referee.study for referee in self.referees)
        self.due_fresh = 0 if busy else min(referee.due for referee in self.referees)
        return news

    def _follow(self) -> None:
        """Bring the window, the monitors and the method's blocks into line with the referees."""
        window, method = self.window, METHODS[self.options.method]
        for referee in self.referees:
            if referee.change:
                self._announce(referee.change, referee.output)
                referee.change = None
        self.monitors = [referee.monitor for referee in self.referees]
        verdicts = [referee.verdict for referee in self.referees if referee.verdict]
        if not verdicts:
            return
        horizon = max((v.horizon for v in verdicts if v.bound < 1), default=0)
        watching = all(referee.phase == "watching" for referee in self.referees)
        settles = watching and all(verdict.best.plant.settles for verdict in verdicts)
        window.capacity = self._rows(horizon)
        window.patience = 3 * horizon // 2 if settles else max(3 * horizon, FIRST_PATIENCE)
        u, y = cleaned(window)
        spans = np.fmax.reduce(u, axis=1) - np.fmin.reduce(u, axis=1)
        window.least_move = np.fmax(0.03 * spans, window.least_move if watching else 0.0)
        coasting = any(referee.coasting for referee in self.referees)
        self.verifying = horizon if watching and not coasting else 0
        self.learning = method.learns and not coasting and all(r.sound for r in self.referees)
        self.always_learning = method.learns and self.options.memory == math.inf
        blank = Verdict.blank(len(self.inputs), int(not self.feedthrough))
        verdicts = [referee.verdict or blank for referee in self.referees]
        if verdicts != self.followed:
            if not self.blocks or self._outgrown(verdicts):
                self._build(verdicts, u, y)
            self.followed = verdicts

    def _outgrown(self, verdicts: list[Verdict]) -> bool:
        """Whether the method has to start again to be of use."""
        method = METHODS[self.options.method]
        if not method.learns:
            return True
        for old, new, claim in zip(self.followed, verdicts, self._claims(verdicts), strict=True):
            before, now = old.chosen.fit.structure, new.chosen.fit.structure
            if (before.order, before.delay, before.nb) != (now.order, now.delay, now.nb):
                return True
            if old.chosen.plant.settles != new.chosen.plant.settles:
                return True
            if method.seeded:
                behind = claim.distance - new.distances(new.chosen.plant)[0]
                if before != now or not behind <= new.chance / 2:
                    return True
            elif old.era != new.era and not self.always_learning:
                return True
        return False

    def _build(self, verdicts: list[Verdict], u: Array, y: Array) -> None:
        """Make the method's blocks anew, and run them over the window."""
        method, window, count = METHODS[self.options.method], self.window, len(verdicts)
        estimates = [verdict.chosen for verdict in verdicts]
        groups = [range(count)] if method.joint else [range(j, j + 1) for j in range(count)]

        def make(frame: Frame) -> list[Block]:
            plan = Plan(
                self.options,
                frame,
                groups[0],
                estimates,
                self._memory(),
                self.period,
                tuple(self.states),
                (u, y),
            )
            return [method.block(replace(plan, outputs=group)) for group in groups]

        frame = Frame.around(u, y, self.options.offset)
        old = self.blocks[0].frame if self.blocks else None
        blocks = make(replace(frame, u0=old.u0) if old else frame)
        revised = not old or layout(blocks) != layout(self.blocks)
        if old and revised and (np.abs(frame.u0 - old.u0) > 3 * frame.u_scale).any():
            blocks = make(frame)
        warm_up = 3 * max(estimate.plant.horizon for estimate in estimates) + 100
        first = max(window.count - warm_up, 0) if method.seeded else 0
        u, y = np.ascontiguousarray(u.T), np.ascontiguousarray(y.T)
        edges = [first, *(cut for cut in window.cuts if first < cut < window.count), window.count]
        for block in blocks:
            block.settle(u[first : first + 2][-1], y[first])
            for start, stop in pairwise(edges):
                block.relevel()
                block.replay(u, y, start, stop, not method.seeded)
        self.blocks, self.shifts = blocks, shift_states(blocks)
        if revised:
            self.revision += 1
            levels = [block.level(j) for block in blocks for j in range(block.outputs)]
            self.y0 = np.nan_to_num(levels) * self.options.offset

    def _claims(self, verdicts: list[Verdict]) -> list[Claim]:
        if METHODS[self.options.method].learns:
            scaled = [(b.frame, plant) for b in self.blocks for plant in b.transfers()]
            plants = [frame.unscaled(plant, j) for j, (frame, plant) in enumerate(scaled)]
        else:
            plants = [verdict.chosen.plant for verdict in verdicts]
        return [Claim.of(plant, verdict) for plant, verdict in zip(plants, verdicts, strict=True)]

    def _within(self, claim: Claim, referee: Referee) -> float:
        """The largest bound that counts as converged just now. Nothing is within -1."""
        misplaced = self.options.delay != "auto" and claim.wrong_delays()
        usable = referee.phase == "watching" and claim.verdict.mature and not self.silent
        return self.options.tolerance if usable and not misplaced else -1.0

    def _assess(self, judged: bool) -> bool:
        """Set the flag and the reasons. True if there is news."""
        limit = max(30, *(verdict.horizon for verdict in self.followed), 0)
        ages = self.sample - np.asarray(self.last_read)
        silent = [
            n
            for n, age in zip(self.inputs + self.outputs + self.states, ages, strict=True)
            if age > limit
        ]
        if silent and silent == self.silent and not judged:
            self.due_sample = self.sample + 1
            return False
        before = (self.converged, self.silent, self.reasons)
        self.silent = silent
        claims = self._claims(self.followed) if self.blocks else []
        # A model that moves with every sample needs some room, or its flag would flutter.
        room = 0.9 if self.learning and not self.converged else 1.0
        self.converged = bool(claims) and all(
            claim.bound <= room * self._within(claim, referee)
            for claim, referee in zip(claims, self.referees, strict=True)
        )
        self.reasons = self._explain(claims)
        flipped = self.converged != before[0]
        if flipped and self.converged:
            bound = max(claim.bound for claim in claims)
            self._tell("converged", f"The model has converged, to within {100 * bound:.1f} %.")
        if judged or flipped or silent != before[1]:
            self._model = None
            self._watch_drift(claims)
        steady = self.converged and not (self.learning or self.always_learning)
        wait = limit + 1 - int(ages.max()) if steady else 1 if silent else ASSESS_EVERY
        self.due_sample = self.sample + wait
        return judged or before != (self.converged, self.silent, self.reasons)

    def _explain(self, claims: list[Claim]) -> list[Reason]:
        if self.silent:
            return [
                Reason("no_data", f"{' and '.join(self.silent)} gave no usable reading lately.")
            ]
        found: list[Reason] = []
        if not self.converged or not all(claim.verdict.weights.all() for claim in claims):
            found += why.about_signals(self.window, self.inputs, self.outputs)
        for j, (referee, output) in enumerate(zip(self.referees, self.outputs, strict=True)):
            about = (self.inputs, output, self.options, self.period)
            found += why.about_phase(referee, output)
            if referee.latest and referee.phase != "doubting" and not referee.coasting:
                found += why.about_data(referee.latest, *about)
            if claims and referee.verdict and referee.sound:
                found += why.about_claim(claims[j], *about)
        if not (found or self.converged):
            found.append(Reason("too_little_data", "More data with moving inputs is needed."))
        return found

    def _watch_drift(self, claims: list[Claim]) -> None:
        usable = all(r.sound for r in self.referees) and all(c.verdict.mature for c in claims)
        if not (claims and usable and (self.converged or self.watch.baseline)):
            return
        paths = self._paths(claims)
        if self.converged:
            self.watch.sharpen(claims, paths, self.sample, self._memory())
        if event := self.watch.check(claims, paths):
            self._tell(*event)

    def _announce(self, change: Finding, output: int) -> None:
        moves = [
            f"gain {'up' if gain > 0 else 'down'} about {100 * abs(gain):.0f} %"
            + (f" from {self.inputs[i]}" if len(self.inputs) > 1 else "")
            for i, gain in change.gains.items()
        ]
        what = " or ".join(moves) or f"its response differs by about {100 * change.distance:.0f} %"
        self._tell("change", f"The plant behind {self.outputs[output]} has changed: {what}.")

    def _tell(self, kind: str, text: str) -> None:
        self.events = [*self.events[1 - MOST_EVENTS :], Event(kind, text, self.sample)]

    def _paths(self, claims: list[Claim]) -> list[Path]:
        paths = []
        for claim, referee, output in zip(claims, self.referees, self.outputs, strict=True):
            within = self._within(claim, referee)
            paths += describe(
                claim, referee.update(claim), self.inputs, output, self.period, within
            )
        return paths

    def _describe(self) -> Model:
        claims = self._claims(self.followed)
        current = [r.update(claim) for r, claim in zip(self.referees, claims, strict=True)]
        bound = max(claim.bound if claim else math.inf for claim in current)
        parameters = [p for b in self.blocks for p in b.parameters(self.inputs, self.outputs)]
        return Model(
            revision=self.revision,
            method=self.options.method,
            period=self.period,
            inputs=self.inputs,
            outputs=self.outputs,
            converged=self.converged and bound <= self.options.tolerance,
            error_bound=finite(bound),
            horizon=self.period * max(verdict.horizon for verdict in self.followed),
            paths=self._paths(claims),
            state_space=state_space(self.blocks, np.asarray(self.y0).tolist()),
            theta=Theta(
                names=[name for name, _, _ in parameters],
                values=[float(value) for _, value, _ in parameters],
                sd=[finite(sd) for _, _, sd in parameters],
            ),
            noise_sd=[math.sqrt(v.best.fit.variance) if v.rows else None for v in self.followed],
            drift=finite(self.watch.distance(claims)) if self.watch.baseline else None,
            baseline=self.watch.baseline,
        )


def _names(signals: Sequence[str] | int, letter: str, key: str) -> list[str]:
    if isinstance(signals, int):
        return [letter] if signals == 1 else [f"{letter}{i + 1}" for i in range(signals)]
    names = [signals] if isinstance(signals, str) else list(signals)
    if len(set(names)) < len(names):
        raise OptionError(key, f"each needs a name of its own: {names}")
    return names


def _limits(options: Options, inputs: int) -> Limits:
    order = None if options.order == "auto" else options.order
    delay = (options.delay,) * inputs if isinstance(options.delay, int) else options.delay
    given = None if delay == "auto" else delay
    return Limits(
        longest_delay=max(options.max_delay, *(d + d // 4 for d in given or (0,))),
        feedthrough=options.feedthrough,
        highest_order=max(HIGHEST_ORDER, order or 0),
        order=order,
        delay=given,
        noise_order=options.noise_order if METHODS[options.method].seeded else None,
        tied=options.method != "auto",
    )
