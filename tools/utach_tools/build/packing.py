"""Packs the pyboard's compiled parts into one file, each as a zlib stream.

A stream may hold bytes as they are, in a stored block (RFC 1951, 3.2.4). So a function can run
from the file, while what is read only once, as a module's names are, is compressed.
"""

import struct
import zlib

from utach_tools.build.shrink.compiled import functions_start

# A board needs a window's worth of memory to read a stream.
_WINDOW_BITS = 12
EMPTY_HEAP_WINDOW_BITS = 14
_HEAD_WINDOW_BITS = 11


def compressed(content: bytes, window_bits: int = _WINDOW_BITS) -> bytes:
    return _deflated(content, window_bits, zlib.Z_FINISH)


def with_plain_functions(module: bytes, at: int) -> tuple[bytes, int]:
    """Return the stream for this place in the file, and the place of its functions there."""
    start = functions_start(module)
    stream = _deflated(module[:start], _HEAD_WINDOW_BITS, zlib.Z_SYNC_FLUSH)
    header = _stored_header(len(module) - start, is_last=True)
    if (at + len(stream) + len(header) - start) % 2:  # machine code must stay at even places
        stream += _stored_header(0, is_last=False)
    stream += header
    return stream + module[start:] + zlib.adler32(module).to_bytes(4), at + len(stream)


def _deflated(content: bytes, window_bits: int, ending: int) -> bytes:
    """The memory level sets the length of the blocks, and the best one depends on the content."""
    compressors = (zlib.compressobj(9, wbits=window_bits, memLevel=level) for level in range(3, 9))
    return min((each.compress(content) + each.flush(ending) for each in compressors), key=len)


def _stored_header(length: int, is_last: bool) -> bytes:
    return struct.pack("<?HH", is_last, length, length ^ 0xFFFF)
