"""Which agent of a fleet serves a channel."""

import hashlib
import re
from dataclasses import dataclass

MAX_SHARDS = 1000


@dataclass(frozen=True)
class Shard:
    """Every shard bids for every channel, and the highest bid wins (rendezvous hashing).

    No bid depends on the count, so a further shard takes its share and nothing else moves.
    """

    number: int = 1
    count: int = 1

    @classmethod
    def parse(cls, written: object) -> "Shard":
        if isinstance(written, Shard):
            return written
        parts = isinstance(written, str) and re.fullmatch(r" *([0-9]+) */ *([0-9]+) *", written)
        if not parts:
            raise ValueError('must be this shard\'s number and the count of shards, like "2/4"')
        number, count = map(float, parts.groups())  # int() refuses thousands of digits.
        if not 1 <= count <= MAX_SHARDS:
            raise ValueError(f"the count of shards, after the /, must be from 1 to {MAX_SHARDS:,}")
        if not 1 <= number <= count:
            raise ValueError(f"the shard's number, before the /, must be from 1 to {count:.0f}")
        return cls(int(number), int(count))

    def __str__(self) -> str:
        return f"{self.number}/{self.count}"

    @property
    def label(self) -> str:
        """For names of agents and files. It is also how systemd spells "2/4" in a unit's name."""
        return f"{self.number}-{self.count}"

    def serves(self, channel: str) -> bool:
        """Quicker than `owner`, since the first higher bid settles it."""
        if self.count == 1:
            return True
        own = _bid(self.number, channel)
        return all(_bid(other, channel) <= own for other in range(1, self.count + 1))

    def owner(self, channel: str) -> "Shard":
        numbers = range(1, self.count + 1)
        return Shard(max(numbers, key=lambda number: _bid(number, channel)), self.count)


def _bid(number: int, channel: str) -> bytes:
    """Never change this: shards of different releases must agree."""
    return hashlib.sha256(f"{number}/{channel}".encode(errors="surrogatepass")).digest()
