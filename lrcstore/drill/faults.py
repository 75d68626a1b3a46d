"""What a drill can do to its victims."""

from collections.abc import Sequence
from enum import StrEnum


class Fault(StrEnum):
    WIPE = "wipe"
    KILL = "kill"
    PAUSE = "pause"
    CUT = "cut"
    RACK = "rack"
    ROT = "rot"

    @property
    def destroys_disks(self) -> bool:
        """Then the victims come back blank, and their shards can be rebuilt onto them."""
        return self in (Fault.WIPE, Fault.RACK)

    @property
    def needs_spares(self) -> bool:
        """Whether the victims stay away until their shards have been rebuilt on other nodes."""
        return self in (Fault.KILL, Fault.PAUSE, Fault.CUT)

    def done_to(self, victims: Sequence[str]) -> str:
        return _DEEDS[self].format(", ".join(victims))


_DEEDS = {
    Fault.WIPE: "{} killed and wiped",
    Fault.KILL: "{} killed",
    Fault.PAUSE: "{} frozen",
    Fault.CUT: "{} cut off the network",
    Fault.RACK: "whole racks killed and wiped: {}",
    Fault.ROT: "bits flipped in the drill's shards on {}",
}
