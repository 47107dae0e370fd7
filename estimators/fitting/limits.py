"""Which structures a search may try."""

import math
from dataclasses import dataclass

from ..core.stored import Stored
from .structure import Structure

HIGHEST_ORDER = 6
HIGHEST_NOISE_ORDER = 2
# The search goes this far past the longest dead time allowed, to see whether the plant's does.
OVERREACH = 6


@dataclass(frozen=True)
class Limits(Stored):
    """None leaves a choice to the search. If `tied`, each B has as many terms as the order."""

    longest_delay: int
    feedthrough: bool
    highest_order: int = HIGHEST_ORDER
    order: int | None = None
    delay: tuple[int, ...] | None = None
    noise_order: int | None = None
    tied: bool = False
    most_parameters: float = math.inf  # A first order, or the one that was set, may have more.

    def allows(self, structure: Structure) -> bool:
        terms = structure.order + self.feedthrough
        paths = [(n, d) for n, d in zip(structure.nb, structure.delay, strict=True) if n]
        noise = (structure.nc, structure.nd)
        return (
            1 <= structure.order <= self.highest_order
            and (structure.size <= self.most_parameters or self._is_plain(structure))
            and self.order in (None, structure.order)
            and self.delay in (None, structure.delay)
            and all(0 <= d <= self.longest_delay for _, d in paths)
            and all(n == terms if self.tied else n <= terms + 2 for n, _ in paths)
            and (
                noise == self.fixed_noise(structure)
                if self.noise_order is not None
                else structure.nd <= HIGHEST_NOISE_ORDER
                and structure.nc <= HIGHEST_NOISE_ORDER + structure.order - structure.nf
            )
        )

    def _is_plain(self, structure: Structure) -> bool:
        order = self.order or 1
        noise = self.noise_order is not None or structure.nc + structure.nd <= order
        return structure.order == order and max(structure.nb) <= order + self.feedthrough and noise

    def fixed_noise(self, structure: Structure) -> tuple[int, int]:
        """Output noise of `noise_order`. C also has to cancel the poles that A holds."""
        order = self.noise_order or 0
        return order + structure.order - structure.nf, order
