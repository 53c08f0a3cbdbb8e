"""Gives each user of the store two slots of its own. Their writes take turns."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from utach.hardware import Slots


class SlotPair:
    def __init__(self, slots: "Slots", first: int, writer: "list[SlotPair]") -> None:
        """All pairs share `writer`, which holds the one whose write is under way."""
        self._slots = slots
        self._first = first
        self._writer = writer
        self._slot = 0
        self._record: bytes | bytearray = b""

    def read(self, slot: int) -> "bytes | None":
        return self._slots.read(self._first + slot)

    def write(self, slot: int, record: "bytes | bytearray") -> None:
        self._slot = self._first + slot
        self._record = record

    def poll(self) -> int:
        writer = self._writer
        if not writer:
            writer.append(self)
            self._slots.write(self._slot, self._record)
            self._record = b""  # or it would split the free heap until the next write
        result = self._slots.poll() if writer[0] is self else 0
        if result:
            writer.pop()  # clear() would allocate
        return result

    def give_up(self) -> None:
        """Leave the write unfinished, as a power cut would, so that another pair can write."""
        if self in self._writer:
            self._writer.pop()
