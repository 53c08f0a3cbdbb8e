"""CRC-16/MODBUS. Run over a whole frame, its own CRC included, it gives 0."""

from array import array

import micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    from utach.viper import object, ptr8, ptr16


def _fill(table: "array[int]") -> None:
    for value in range(len(table)):
        crc = value
        for _ in range(4):
            crc = crc >> 1 ^ (crc & 1) * 0xA001
        table[value] = crc


TABLE = array("H", bytes(32))  # for half a byte, as one for whole bytes would take 512
_fill(TABLE)
del _fill


@micropython.viper
def crc_of(frame: ptr8, at: int, end: int) -> int:
    table = ptr16(TABLE)
    crc = 0xFFFF
    while at < end:
        crc ^= frame[at]
        crc = crc >> 4 ^ table[crc & 15]
        crc = crc >> 4 ^ table[crc & 15]
        at += 1
    return crc


@micropython.viper
def seal(frame: object, length: int) -> int:
    """Append the CRC, and return the new length."""
    crc = int(crc_of(frame, 0, length))
    target = ptr8(frame)
    target[length] = crc & 0xFF
    target[length + 1] = crc >> 8
    return length + 2
