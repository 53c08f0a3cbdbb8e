"""The stored form: "ut", format version, sequence number, the values, CRC-32. Little-endian.

Every later format keeps the first eight bytes and the CRC, and is at most LONGEST_BYTES long, so
that this one can recognise it. A record with a value that an older release does not know must be
longer than that release's, or of a higher version, or it is taken for damage.
"""

import binascii
import struct
from array import array

from micropython import const

VERSION = const(1)
LONGEST_BYTES = const(1000)
_MARK = b"ut"
_HEADER = "<2sHI"
_HEADER_BYTES = const(8)


def encode(sequence: int, values: "array[int]") -> bytes:
    body = struct.pack(_HEADER, _MARK, VERSION, sequence) + bytes(values)
    return body + struct.pack("<I", binascii.crc32(body))


def decode(record: bytes) -> "tuple[int, int, tuple[int, ...]] | None":
    """Return version, sequence number and values, or None if the record is damaged."""
    body = record[:-4]
    if len(body) < _HEADER_BYTES or record[-4:] != struct.pack("<I", binascii.crc32(body)):
        return None
    mark, version, sequence = struct.unpack_from(_HEADER, body)
    if mark != _MARK:
        return None
    count = (len(body) - _HEADER_BYTES) // 4
    return version, sequence, struct.unpack_from("<" + str(count) + "i", body, _HEADER_BYTES)
