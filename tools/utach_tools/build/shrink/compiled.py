"""Rewrites a compiled module: one line number for each function, and machine code aligned.

Classes lose `__module__` and `__qualname__`, which the firmware never reads. Machine code for the
RP2040 loses its padding.

The format is version 6 of .mpy: MicroPython's py/persistentcode.c and py/bc.h.
"""

import re
from collections.abc import Mapping
from io import BytesIO

from utach_tools.build.shrink.padding import without_padding

_HEADER_BYTES = 4
_ARCHITECTURE_AT, _ARMV6M = 2, 4  # in the header, above two bits of version
_FIRST_SIZED_CONSTANT, _BYTES_CONSTANT, _TUPLE_CONSTANT = 5, 6, 10
_BYTECODE, _VIPER = 0, 2
_HAS_CHILDREN = 4
_MORE = 0x80
_LAST_LINE = 2048
_FILE_NAME = b"\0"  # the first in the table of names, and so one byte long
# How a class's body begins: LOAD_NAME, STORE_NAME, LOAD_CONST_STRING, STORE_NAME (py/bc0.h).
_CLASS_NAMING = re.compile(
    rb"\A\x11(N)\x16(N)\x10(N)\x16(N)".replace(b"(N)", rb"[\x80-\xff]*[\0-\x7f]")
)


def rewritten(compiled: bytes, new_lines: Mapping[int, int]) -> bytes:
    """Each function gets the new number of its last line, or line 1 if that has none."""
    stream = BytesIO(compiled)
    _skip_tables(stream)
    output = bytearray(compiled[: stream.tell()])
    _copy_function(stream, output, new_lines, is_module=True)
    return bytes(output)


def functions_start(compiled: bytes) -> int:
    """Return the place of the count of the module's functions, which follow its own code."""
    stream = BytesIO(compiled)
    _skip_tables(stream)
    stream.read(_number(stream) >> 3)
    return stream.tell()


def _copy_function(
    stream: BytesIO, output: bytearray, new_lines: Mapping[int, int], is_module: bool = False
) -> None:
    head = _number(stream)
    code = stream.read(head >> 3)
    if head & 3 == _BYTECODE:
        prelude, body = _with_one_line(code, new_lines)
        code = prelude + (body if is_module else _CLASS_NAMING.sub(b"", body))
        output += _encoded(len(code) << 3 | head & 7) + code
    elif head & 3 == _VIPER:
        if output[_ARCHITECTURE_AT] >> 2 == _ARMV6M:
            code = without_padding(code)
            head = len(code) << 3 | head & 7
        # To run from the file it must begin at an even place. A leading zero digit moves it there.
        output += bytes([_MORE]) * ((len(output) + len(_encoded(head))) % 2)
        output += _encoded(head) + code + _chain(stream)  # its flags come last
    else:
        raise ValueError("the firmware may have no other machine code than viper")
    if head & _HAS_CHILDREN:
        children = _number(stream)
        output += _encoded(children)
        for _ in range(children):
            _copy_function(stream, output, new_lines)


def _with_one_line(code: bytes, new_lines: Mapping[int, int]) -> tuple[bytes, bytes]:
    """Return the function's new prelude, and the rest of it."""
    stream = BytesIO(code)
    signature = _chain(stream)
    arguments = signature[0] & 3
    for place, byte in enumerate(signature[1:]):
        arguments += ((byte & 4) << place) + ((byte >> 3 & 1) << place)
    sizes = _chain(stream)
    cells = sum((byte & 1) << place for place, byte in enumerate(sizes))
    info_bytes = sum((byte >> 1 & 0x3F) << 6 * place for place, byte in enumerate(sizes))
    info = BytesIO(stream.read(info_bytes))
    own_name = _chain(info)
    names = _FILE_NAME if new_lines else own_name  # the line will say which function it is
    names += b"".join(_chain(info) for _ in range(arguments))
    line = 1
    while entry := info.read(1):
        line += (entry[0] << 4 & 0x700 | info.read(1)[0]) if entry[0] & _MORE else entry[0] >> 5
    skipped = new_lines.get(line, 1) - 1
    if skipped >= _LAST_LINE:
        raise ValueError(f"a line number over {_LAST_LINE} needs more than two bytes")
    lines = bytes([_MORE | skipped >> 4 & 0x70, skipped & 0xFF]) if skipped else b""
    return signature + _sizes(len(names + lines), cells) + names + lines, stream.read()


def _sizes(info_bytes: int, cells: int) -> bytes:
    byte = (info_bytes & 0x3F) << 1 | cells & 1
    if info_bytes >> 6 or cells >> 1:
        return bytes([_MORE | byte]) + _sizes(info_bytes >> 6, cells >> 1)
    return bytes([byte])


def _skip_tables(stream: BytesIO) -> None:
    stream.read(_HEADER_BYTES)
    names, constants = _number(stream), _number(stream)
    for _ in range(names):
        length = _number(stream)
        stream.read(0 if length & 1 else length // 2 + 1)
    while constants:
        constants -= 1
        kind = _number(stream)
        if kind == _TUPLE_CONSTANT:
            constants += _number(stream)
        elif kind >= _FIRST_SIZED_CONSTANT:
            stream.read(_number(stream) + (kind <= _BYTES_CONSTANT))


def _chain(stream: BytesIO) -> bytes:
    """Read up to the first byte whose top bit is clear."""
    byte = stream.read(1)
    return byte + _chain(stream) if byte[0] & _MORE else byte


def _number(stream: BytesIO) -> int:
    return sum((byte & 0x7F) << 7 * place for place, byte in enumerate(reversed(_chain(stream))))


def _encoded(number: int, last: int = 0) -> bytes:
    return (_encoded(number >> 7, _MORE) if number >> 7 else b"") + bytes([number & 0x7F | last])
