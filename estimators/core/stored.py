"""The marks of an object that a snapshot may hold."""


class Stored:
    """Its attributes are all of its state: numbers, text, arrays, containers or other `Stored`.

    The names of subclasses and of their attributes are part of the snapshot format.
    """

    def _restored(self) -> None:
        """Rebuild whatever was left out of the snapshot."""


class CompiledStored:
    """The same for a compiled class. A plain one on this base would take thrice the memory."""

    def _restored(self) -> None:
        """Rebuild whatever was left out of the snapshot."""
