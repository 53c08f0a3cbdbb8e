"""The stored form, written apart from the firmware's."""

import struct
import zlib

SLOT_NAMES = ("utach-settings.0", "utach-settings.1")
RELEASED_COUNT = 86  # of the settings that 0.1.0 has
EEPROM_SLOT_BYTES = 2048
EEPROM_LENGTH_AT = 32  # in a slot; the record follows


def record_of(values, sequence=1, version=1):
    body = b"ut" + struct.pack(f"<HI{len(values)}i", version, sequence, *values)
    return body + zlib.crc32(body).to_bytes(4, "little")


def values_in(record):
    _, sequence, *values = struct.unpack_from(f"<HI{len(record) // 4 - 3}i", record, 2)
    assert record == record_of(values, sequence), "the record is not whole"
    return tuple(values)


def eeprom_slot_of(record):
    slot = b"\xa5".ljust(EEPROM_LENGTH_AT, b"\xff") + len(record).to_bytes(2) + record
    return slot.ljust(EEPROM_SLOT_BYTES, b"\xff")
