"""Packs the pyboard's compiled parts into one file, each as a zlib stream.

A stream may hold bytes as they are, in a stored block (RFC 1951, 3.2.4). So a function can run
from the file, while what is read only once, as a module's names are, is compressed.
"""

import struct
import zlib

from utach_tools.build.shrink.compiled import functions_start

_WINDOW_BITS = 12  # a board needs that much memory to read a stream
_HEAD_WINDOW_BITS = 10


def compressed(content: bytes) -> bytes:
    return zlib.compress(content, 9, _WINDOW_BITS)


def with_plain_functions(module: bytes, at: int) -> tuple[bytes, int]:
    """Return the stream for this place in the file, and the place of its functions there."""
    start = functions_start(module)
    compressor = zlib.compressobj(9, wbits=_HEAD_WINDOW_BITS)
    stream = compressor.compress(module[:start]) + compressor.flush(zlib.Z_SYNC_FLUSH)
    header = _stored_header(len(module) - start, is_last=True)
    if (at + len(stream) + len(header) - start) % 2:  # machine code must stay at even places
        stream += _stored_header(0, is_last=False)
    stream += header
    return stream + module[start:] + zlib.adler32(module).to_bytes(4), at + len(stream)


def _stored_header(length: int, is_last: bool) -> bytes:
    return struct.pack("<?HH", is_last, length, length ^ 0xFFFF)
