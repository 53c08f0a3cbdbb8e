"""Stands in for the parts that a board file leaves out, and bars the settings that need them."""

from utach import schema

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from typing import Any

# A name of the board file, a setting, and the highest value of it that works without that part.
NEEDS = (
    ("SINE_INPUT", schema.INPUT_MODE, schema.SQUARE),
    ("CURRENT_INPUT", schema.PROFILE, schema.CT03 - 1),
    ("INPUT_B", schema.REQUIRE_QUADRATURE, 0),
)


def absent_limits(board: "Any") -> "dict[int, tuple[int, int]]":
    return {index: (0, highest) for name, index, highest in NEEDS if getattr(board, name) is None}


class NoLine:
    """A bus on which nobody speaks."""

    def __init__(self) -> None:
        self.rest_bits = 0

    def configure(self, baud: int, parity: int, stop_bits: int) -> None:
        pass

    def receive(self, ring: "array[int]", at: int) -> int:
        return 0

    def send(self, frame: bytearray, length: int) -> None:
        pass

    def room(self) -> int:
        return 2

    def close(self) -> None:
        pass


class NoI2c:
    """A bus on which no part answers."""

    def write(self, address: int, data: bytearray, length: int) -> None:
        pass

    def read(self, address: int, data: bytearray, length: int) -> None:
        pass

    def poll(self) -> int:
        return -1

    def close(self) -> None:
        pass


class NoSlots:
    """A store that is empty, and refuses every write. That is no fault until a setting changes."""

    def read(self, slot: int) -> "bytes | None":
        return None

    def write(self, slot: int, record: bytes) -> None:
        pass

    def poll(self) -> int:
        return -1
