"""What the channels have learnt, kept on disk from one run to the next."""

from .lock import FolderInUse
from .store import Checkpoints

__all__ = ["Checkpoints", "FolderInUse"]
