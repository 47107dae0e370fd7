"""Keep the chosen method at work on the structure that the referees have found."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from .core.frame import Frame
from .core.stored import Stored
from .fitting.spikes import despiked
from .methods import METHODS, Method
from .methods.block import Block
from .methods.plan import Plan
from .options import Options
from .realisation import layout
from .trust.claim import Claim
from .trust.panel import Panel
from .trust.verdict import Verdict


class Follower(Stored):
    """`verdicts` are those that the blocks were last held against.

    Within a `revision`, x keeps its meaning, and u0 and `y0` stay as they are.
    """

    def __init__(self, options: Options, period: float, states: list[str]) -> None:
        self.options, self.period, self.states = options, period, tuple(states)
        self.blocks: list[Block] = []
        self.verdicts: list[Verdict] = []
        self.revision = 0
        self.y0: list[float] = []

    @property
    def method(self) -> Method:
        return METHODS[self.options.method]

    @property
    def never_forgets(self) -> bool:
        return self.method.learns and self.options.memory == np.inf

    def follow(self, panel: Panel) -> None:
        verdicts = panel.verdicts()
        if verdicts != self.verdicts:
            if not self.blocks or self._outgrown(verdicts):
                self._build(verdicts, panel)
            self.verdicts = verdicts

    def claims(self, verdicts: list[Verdict] | None = None) -> list[Claim]:
        """The present model of each output, against its verdict."""
        verdicts = verdicts or self.verdicts
        if self.method.learns:
            scaled = [(block.frame, plant) for block in self.blocks for plant in block.transfers()]
            plants = [frame.unscaled(plant, j) for j, (frame, plant) in enumerate(scaled)]
        else:
            plants = [verdict.chosen.plant for verdict in verdicts]
        return [Claim.of(plant, verdict) for plant, verdict in zip(plants, verdicts, strict=True)]

    def _outgrown(self, verdicts: list[Verdict]) -> bool:
        """Whether the method has to start again to be of use."""
        if not self.method.learns:
            return True
        for old, new, claim in zip(self.verdicts, verdicts, self.claims(verdicts), strict=True):
            if _shape(old) != _shape(new):
                return True
            if self.method.seeded:
                behind = claim.distance - new.distances(new.chosen.plant)[0]
                lost = not behind <= new.chance / 2
                if lost or old.chosen.fit.structure != new.chosen.fit.structure:
                    return True
            # The first fits give a block its scales and its time scale, and may be far off.
            elif not self.never_forgets and (old.era != new.era or old.bound > 1 > new.bound):
                return True
        return False

    def _build(self, verdicts: list[Verdict], panel: Panel) -> None:
        """Make the blocks anew, and run them over the window."""
        method, window, count = self.method, panel.window, len(verdicts)
        u, y = despiked(window)
        estimates = [verdict.chosen for verdict in verdicts]
        groups = [range(count)] if method.joint else [range(j, j + 1) for j in range(count)]
        fresh = Frame.around(u, y, self.options.offset)
        plan = Plan(self.options, fresh, groups[0], estimates, panel.memory, self.period)
        plan = replace(plan, states=self.states, samples=(u, y))

        def make(frame: Frame) -> list[Block]:
            return [method.block(replace(plan, frame=frame, outputs=group)) for group in groups]

        u0 = self.blocks[0].frame.u0 if self.blocks else fresh.u0
        blocks = make(replace(fresh, u0=u0))
        revised = layout(blocks) != layout(self.blocks)
        if revised and (np.abs(fresh.u0 - u0) > 3 * fresh.u_scale).any():
            blocks = make(fresh)

        warm_up = 3 * max(estimate.plant.horizon for estimate in estimates) + 100
        first = max(window.count - warm_up, 0) if method.seeded else 0
        u_rows, y_rows = np.ascontiguousarray(u.T), np.ascontiguousarray(y.T)
        edges = [first, *(cut for cut in window.cuts if first < cut < window.count), window.count]
        for block in blocks:
            block.settle(u_rows[first : first + 2][-1], y_rows[first])
            for start, stop in pairwise(edges):
                block.relevel()
                block.replay(u_rows, y_rows, start, stop, not method.seeded)
        self.blocks = blocks
        if revised:
            self.revision += 1
            levels = [block.level(j) for block in blocks for j in range(block.outputs)]
            self.y0 = np.nan_to_num(levels).tolist() if self.options.offset else [0.0] * count


def _shape(verdict: Verdict) -> tuple[object, ...]:
    structure = verdict.chosen.fit.structure
    return structure.order, structure.delay, structure.nb, verdict.chosen.plant.settles
