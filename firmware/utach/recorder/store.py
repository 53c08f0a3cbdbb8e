"""Keeps the last trip and the latches over a power cut, in two slots in turn.

A record is their registers, a byte for the format, one for the sequence, and the Modbus CRC.
Unlike a record of settings it is made with no allocation, as it may be due in the middle of a trip.
"""

from micropython import const

from utach.buffers import copy
from utach.modbus.crc import seal
from utach.recorder import layout
from utach.status import FAULT_CANNOT_STORE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from utach.measure.reading import Reading
    from utach.recorder.memory import KeptRegisters
    from utach.status import Status
    from utach.storage.sharing import SlotPair

_FIRST_BYTE = 2 * layout.TRIP_PEAK
_LENGTH = 2 * layout.TRACE_EVENT - _FIRST_BYTE
_FORMAT_AT = _LENGTH
_SEQUENCE_AT = _LENGTH + 1
_CRC_AT = _LENGTH + 2
_FORMAT = const(1)
_SPEEDING_UP = const(20_000)  # 2 %/s: a relay may be about to close
_SOONEST_RETRY_MS = const(20)  # each further one waits twice as long
_LATEST_RETRY_MS = const(5000)
# A relay that trips without end must not wear the memory out. Each write spends a credit.
_CREDIT_MS = const(15_000)  # earns one
_MOST_CREDITS = const(12)
_CREDITS_FOR_LATCHES = const(4)  # a trip's figures leave these
_WRAP = const(0x3FFFFFFF)


class TripStore:
    def __init__(
        self,
        slots: "SlotPair",
        stalls: bool,
        kept: "KeptRegisters",
        reading: "Reading",
        status: "Status",
    ) -> None:
        """After a power cut, load the newest good copy into the kept registers."""
        self._writing = self.found_damage = False
        self.new_figures = False  # of the last trip; set this to have them stored
        self._slots = slots
        self._stalls = stalls
        self._kept = kept
        self._reading = reading
        self._status = status
        self._sequence = self._next_slot = self._since_ms = 0
        self._credits = _MOST_CREDITS
        self._retry_ms = 0  # unless the last write failed
        self._unreadable = False
        self._record = bytearray(_CRC_AT + 2)
        stored = self._load()
        if not kept.survived:
            kept.put(layout.TRIP_PEAK, stored)
            # Count on from the trip, so that it stays the oldest event.
            kept.put_long(layout.THIS_RUN, kept.word(layout.TRIP_EVENT + layout.EVENT_RUN))
            kept.put_long(layout.NEWEST_NUMBER, kept.word(layout.TRIP_EVENT + layout.EVENT_NUMBER))
        differs = kept.image[_FIRST_BYTE : _FIRST_BYTE + _LENGTH] != stored
        self.new_latches = self.found_damage or differs

    def due(self, now_ms: int) -> bool:
        """Return whether step() has work to do."""
        waited_ms = (now_ms - self._since_ms) & _WRAP
        if self._writing:
            self._since_ms = now_ms
        elif waited_ms >= _CREDIT_MS:
            self._since_ms = now_ms
            self._credits = min(self._credits + 1, _MOST_CREDITS)
        if self._unreadable or not (self._writing or self.new_latches or self.new_figures):
            return False
        if self._stalls and (self.trip_is_under_way() or self._reading.acceleration > _SPEEDING_UP):
            if self._writing:  # begin again later, and leave the slots to the settings
                self._slots.give_up()
                self._writing = False
                self.new_latches = True
            return False
        if self._writing or self._retry_ms:
            return self._writing or waited_ms >= self._retry_ms
        return self._credits > (0 if self.new_latches else _CREDITS_FOR_LATCHES)

    def trip_is_under_way(self) -> bool:
        return self._kept.long(layout.TRIP_STATE) == layout.TRIP_UNDER_WAY

    def holds_up_settings(self) -> bool:
        """They wait only while the speed rises: a wrong rated speed is a trip that never ends."""
        rising = self._reading.acceleration > _SPEEDING_UP
        return self._stalls and rising and self.trip_is_under_way()

    def step(self) -> None:
        """If the slots are in flash, they allocate and stall."""
        if not self._writing:
            self._begin()
            return
        result = self._slots.poll()
        if not result:
            return
        self._writing = False
        if result < 0 or self._retry_ms:
            self._status.set_fault(FAULT_CANNOT_STORE, result < 0)
        if result < 0:
            self.new_latches = True
            self._retry_ms = min(2 * self._retry_ms or _SOONEST_RETRY_MS, _LATEST_RETRY_MS)
        else:
            self._credits -= 1
            self._retry_ms = 0
            self._sequence += 1
            self._next_slot ^= 1

    def _begin(self) -> None:
        record = self._record
        copy(record, 0, self._kept.image, _FIRST_BYTE, _LENGTH)
        record[_FORMAT_AT] = _FORMAT
        record[_SEQUENCE_AT] = self._sequence + 1 & 0xFF
        seal(record, _CRC_AT)
        self._slots.write(self._next_slot, record)
        self._writing = True
        self.new_latches = self.new_figures = False

    def _load(self) -> bytes:
        newest = b""
        for slot in (0, 1):
            try:
                stored = self._slots.read(slot)
            except OSError:
                self._unreadable = True  # the settings' store shows the fault
                continue
            if stored is None:
                continue
            if not self._is_sound(stored):
                self.found_damage = True
            elif not newest or (stored[_SEQUENCE_AT] - self._sequence) & 0xFF < 0x80:
                self._sequence = stored[_SEQUENCE_AT]
                self._next_slot = slot ^ 1
                newest = stored[:_LENGTH]
        return newest or bytes(_LENGTH)

    def _is_sound(self, stored: bytes) -> bool:
        record = self._record
        if len(stored) != len(record) or stored[_FORMAT_AT] != _FORMAT:
            return False
        record[:] = stored
        seal(record, _CRC_AT)
        return record == stored
