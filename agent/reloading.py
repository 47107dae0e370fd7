"""What a running agent can take from new settings, and what a changed channel keeps."""

import math
from dataclasses import dataclass, field

from ..config import ChannelSettings, Settings, SettingsError
from ..config.errors import Mistake
from ..config.wiring import check_wiring
from .channel import Channel

# In these tables, any other setting holds until a restart.
_RELOADED = {
    "broker": (),
    "agent": ("commands", "max_channels", "checkpoint_interval"),
    "publish": ("state", "state_interval", "parameters_interval"),
}


@dataclass
class Changes:
    """Names of channels."""

    added: list[str] = field(default_factory=list)
    changed: list[str] = field(default_factory=list)
    removed: list[str] = field(default_factory=list)


def applicable(running: Settings, new: Settings) -> tuple[Settings, list[str]]:
    """The new settings as far as they can take effect, and the keys that need a restart."""
    tables, held_back = {}, []
    for name, reloaded in _RELOADED.items():
        old_table, new_table = getattr(running, name), getattr(new, name)
        differing = {key: value for key, value in new_table if value != getattr(old_table, key)}
        held_back += [f"{name}.{key}" for key in differing if key not in reloaded]
        update = {key: value for key, value in differing.items() if key in reloaded}
        tables[name] = old_table.model_copy(update=update)
    settings = new.model_copy(update=tables)
    try:
        check_wiring(settings)  # Under the running prefix, a new signal may be the agent's output.
    except Mistake as mistake:
        raise SettingsError(str(mistake)) from None
    return settings, held_back


def same_signals(old: ChannelSettings, new: ChannelSettings) -> list[int]:
    """The numbers of the signals that are read just as before."""
    pairs = zip(old.signals(), new.signals(), strict=False)
    return [number for number, (was, now) in enumerate(pairs) if was == now]


def hand_over(old: Channel, new: Channel, now: float) -> None:
    """Start `new` with the model of `old` if that still fits. If not, it says why."""
    try:
        new.restore(old.checkpoint(), now)
    except Exception as error:
        new.explain_fresh_start(f"The settings have changed, and the model is lost: {error}.")
    new.save_soon |= old.save_soon
    if new.estimator is None:
        new.save_soon |= new.heritage is not None  # The file may hold an older alarm.
        old.tally.now = now
        old.withdraw()
    new.start(now)
    # A device that reports only changes may not speak again for days.
    levels = [
        (math.nan, number, old.aligner.levels[number])
        for number in same_signals(old.settings, new.settings)
        if number in old.aligner.levels
    ]
    if levels:
        new.receive(levels, True, now)
