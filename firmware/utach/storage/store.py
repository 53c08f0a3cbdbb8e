"""Keeps the settings in two slots in turn, so that a write never touches the last good copy."""

from array import array

from micropython import const

from utach import schema
from utach.status import (
    FAULT_CANNOT_STORE,
    FAULT_SETTINGS_LOST,
    FAULT_STORE_DAMAGED,
    FAULT_STORE_NEWER,
    FAULT_STORE_UNREADABLE,
)
from utach.storage import record

TYPE_CHECKING = False
if TYPE_CHECKING:
    from utach.hardware import Slots
    from utach.settings import Settings
    from utach.status import Status

_QUIET_MS = const(250)  # a burst of changes is over
_LATEST_MS = const(400)  # leaves the write itself the rest of the promised second
_RETRY_MS = const(5000)
_WRAP = const(0x3FFFFFFF)


class Store:
    def __init__(self, slots: "Slots", settings: "Settings", status: "Status") -> None:
        """Load the newest good copy into the settings."""
        self._slots = slots
        self._settings = settings
        self._status = status
        self._sequence = 0
        self._next_slot = 0
        self._spoilt = 0  # a bit for each slot that holds something unusable
        self._read_only = False  # the slots hold, or may hold, what this release cannot read
        end = schema.RELAYS_END
        self._has_newer_built_in = settings.values[end:] != schema.DEFAULTS[end:]
        has_built_in = settings.values != schema.DEFAULTS
        if not self._load():
            # An owner may build the settings in and fit no EEPROM. Nothing is lost then.
            lost = not has_built_in and status.faults & FAULT_STORE_UNREADABLE
            lost |= status.faults & (FAULT_STORE_DAMAGED | FAULT_STORE_NEWER)
            status.set_fault(FAULT_SETTINGS_LOST, bool(lost))
        self._written = array("i", settings.values)  # and stored, unless that has failed
        status.stored_revision = self._revision = self._outgoing_revision = settings.revision
        self._first_change_ms = self._last_change_ms = self._now_ms = 0
        self._waiting = False
        self._failed = False
        self._repairing = False
        self._writing = False

    def repair(self, even_if_newer: bool) -> None:
        """Accept the settings in force, and write them over whatever is unusable."""
        self._status.set_fault(FAULT_SETTINGS_LOST, False)
        if even_if_newer and self._status.faults & FAULT_STORE_NEWER:
            self._status.set_fault(FAULT_STORE_NEWER, False)
            self._read_only = False
            self._spoilt = 3
        self._repairing = bool(self._spoilt)

    def settled(self) -> bool:
        """Return whether all that can be stored is."""
        if self._read_only or self._failed:
            return not self._writing
        return self._status.stored_revision == self._settings.revision and not self._repairing

    def due(self, now_ms: int) -> bool:
        """Return whether step() has work to do."""
        self._now_ms = now_ms
        if self._settings.revision != self._revision:
            self._revision = self._settings.revision
            self._last_change_ms = now_ms
            if not self._waiting:
                self._first_change_ms = now_ms
            self._waiting = True
        if self._writing:  # only now, so that the wait of a change runs during the write
            return True
        if not (self._waiting or self._repairing) or self._read_only:
            return False
        waited_ms = (now_ms - self._first_change_ms) & _WRAP
        if self._failed:
            return waited_ms >= _RETRY_MS
        quiet_ms = (now_ms - self._last_change_ms) & _WRAP
        return self._repairing or quiet_ms >= _QUIET_MS or waited_ms >= _LATEST_MS

    def step(self) -> None:
        """Allocates, and stalls if the slots are in flash."""
        if not self._writing:
            self._begin()
            return
        result = self._slots.poll()
        if not result:
            return
        self._writing = False
        self._failed = result < 0
        self._status.set_fault(FAULT_CANNOT_STORE, self._failed)
        if self._failed:
            self._waiting = True
            self._first_change_ms = self._now_ms
            return
        self._status.stored_revision = self._outgoing_revision
        self._sequence += 1
        self._spoilt &= ~(1 << self._next_slot)
        self._next_slot ^= 1
        self._repairing = bool(self._spoilt)
        if not self._spoilt:
            self._status.set_fault(FAULT_STORE_DAMAGED, False)

    def _begin(self) -> None:
        values = self._settings.values
        self._waiting = False
        if values == self._written and not (self._spoilt or self._failed):
            self._status.stored_revision = self._settings.revision
            return
        self._written[:] = values  # in place, as a new copy could split a small heap
        self._outgoing_revision = self._settings.revision
        self._slots.write(self._next_slot, record.encode(self._sequence + 1, self._needed(values)))
        self._writing = True

    def _needed(self, values: "array[int]") -> "array[int]":
        """Leave out the settings that 0.1.0 lacks while none is used, so that it can read these."""
        end = schema.RELAYS_END
        modes = range(schema.RELAYS + schema.MODE, end, schema.RELAY_STRIDE)
        unused = values[end:] == schema.DEFAULTS[end:] and not self._has_newer_built_in
        unused &= max(values[at] for at in modes) <= schema.FAULT
        return values[:end] if unused and values[schema.VIEW] <= schema.VIEW_RPM else values

    def _load(self) -> bool:
        """Return whether a good copy was found."""
        status = self._status
        copies = []
        for slot in (0, 1):
            try:
                stored = self._slots.read(slot)
            except OSError:
                status.set_fault(FAULT_CANNOT_STORE | FAULT_STORE_UNREADABLE, True)
                self._read_only = True
                continue
            decoded = None if stored is None else record.decode(stored)
            if decoded:
                version, sequence, values = decoded
                if version > record.VERSION or len(values) > schema.COUNT:
                    status.set_fault(FAULT_STORE_NEWER, True)
                    self._read_only = True
                else:
                    copies.append((sequence, slot, values))
            elif stored is not None:
                self._note_damage(slot)
        for sequence, slot, values in sorted(copies, reverse=True):
            self._sequence = max(self._sequence, sequence)
            if self._settings.replace(values):
                self._next_slot = slot ^ 1
                return True
            self._note_damage(slot)
        return False

    def _note_damage(self, slot: int) -> None:
        self._spoilt |= 1 << slot
        self._status.set_fault(FAULT_STORE_DAMAGED, True)
