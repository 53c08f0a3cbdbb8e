"""CRC-16/MODBUS. Run over a whole frame, its own CRC included, it gives 0."""

from array import array

import micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    from utach.viper import object, ptr8, ptr16


@micropython.viper
def _fill(table: ptr16) -> object:
    for value in range(256):
        crc = value
        for _ in range(8):
            crc = crc >> 1 ^ (crc & 1) * 0xA001
        table[value] = crc


TABLE = array("H", bytes(512))
_fill(TABLE)
del _fill


@micropython.viper
def seal(frame: ptr8, length: int) -> int:
    """Append the CRC, and return the new length."""
    table = ptr16(TABLE)
    crc = 0xFFFF
    for at in range(length):
        crc = crc >> 8 ^ table[(crc ^ frame[at]) & 0xFF]
    frame[length] = crc & 0xFF
    frame[length + 1] = crc >> 8
    return length + 2
