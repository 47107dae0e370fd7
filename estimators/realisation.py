"""Join the blocks' observers into the one state-space model that is published."""

import numpy as np

from .methods.block import Block
from .model import StateSpace


def common_delays(blocks: list[Block]) -> list[int]:
    """For each input, the dead time that all the outputs on which it acts have at least."""
    return [
        min((int(block.delay[i]) for block in blocks if block.nb[i]), default=0)
        for i in range(blocks[0].inputs)
    ]


def shift_states(blocks: list[Block]) -> list[tuple[Block, int, int]]:
    """Dead time beyond the common one becomes states: each a block, an input, and a lag there."""
    states = []
    for i, common in enumerate(common_delays(blocks)):
        slowest = max(blocks, key=lambda block: block.delay[i] if block.nb[i] else -1)
        extra = slowest.delay[i] - common if slowest.nb[i] else 0
        states += [(slowest, i, common + m + 1 - slowest.lead) for m in range(extra)]
    return states


def layout(blocks: list[Block]) -> list[list[int]]:
    """Whatever gives x its meaning."""
    return [
        [b.observer.states, *np.asarray(b.delay).tolist(), *np.sign(b.nb).tolist()] for b in blocks
    ]


def state_space(blocks: list[Block], y0: list[float]) -> StateSpace:
    frame, delays, shifts = blocks[0].frame, common_delays(blocks), shift_states(blocks)
    own = sum(block.observer.states for block in blocks)
    size, inputs = own + len(shifts), len(delays)
    # [A B; C D], and for each input its columns from no extra delay on.
    system = np.zeros((size + len(y0), size + inputs))
    chains = [[size + i] for i in range(inputs)]
    for state, (_, i, _) in enumerate(shifts, own):
        system[state, chains[i][-1]] = 1.0
        chains[i].append(state)
    start = 0
    for block in blocks:
        observer, x_scale = block.observer, list(block.state_scale)
        states = list(range(start, start + observer.states))
        rows = states + [size + block.first + j for j in range(block.outputs)]
        extra = [block.delay[i] - delays[i] if block.nb[i] else 0 for i in range(inputs)]
        columns = states + [chain[lag] for chain, lag in zip(chains, extra, strict=True)]
        matrices = [[observer.A, observer.B], [observer.C, observer.D]]
        scaled = np.concatenate([np.concatenate(row, axis=1) for row in matrices])
        units = np.array([*x_scale, *block.scale])[:, None] / [*x_scale, *frame.u_scale]
        system[[[row] for row in rows], columns] = scaled * units
        start += observer.states
    return StateSpace(
        A=system[:size, :size].tolist(),
        B=system[:size, size:].tolist(),
        C=system[size:, :size].tolist(),
        D=system[size:, size:].tolist(),
        delay=delays,
        u0=frame.u0.tolist(),
        y0=y0,
    )
