"""The lines of a VCD or CSV file, whatever its encoding."""

import codecs
import io
import re
from collections.abc import Iterator
from itertools import islice
from typing import BinaryIO

from utach_tools.replay.recording import KNOWN_FORMS, RecordingError

_BLOCK = 1 << 18
_LONGEST_LINE = 1 << 20
_HEAD_LINES = 500
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# What sigrok-cli prints among the lines of every format, such as "A0: -3.0902 V DC".
_SIGROK_ASIDE = re.compile(
    r"^[^#$;,\n]{1,40}: -?(?:\d+\.?\d*|inf|nan) \S?[A-Z%°]\w*(?: [A-Z]+)* ?$"
    r"|^FRAME-(?:BEGIN|END)$",
    re.MULTILINE,
)


class Text:
    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._encoding = _encoding(file.read(_BLOCK))
        numbered = (pair for first, lines in self.blocks() for pair in enumerate(lines, first))
        # The first lines that are not blank, by their numbers: enough to tell the form.
        self.head = dict(islice((pair for pair in numbered if pair[1].strip()), _HEAD_LINES))

    def blocks(self) -> Iterator[tuple[int, list[str]]]:
        """Yield all lines, many at a time, with the number of the first."""
        self._file.seek(0)
        decoded = io.TextIOWrapper(self._file, self._encoding, "replace")
        number = 1
        try:
            while text := decoded.read(_BLOCK):
                lines = _lines(text, decoded.readline(_LONGEST_LINE))
                yield number, lines
                number += len(lines)
        finally:
            if not decoded.closed:
                decoded.detach()  # or it would close the file


def _lines(block: str, rest_of_line: str) -> list[str]:
    if len(rest_of_line) == _LONGEST_LINE:
        raise RecordingError(f"has a line of over 1 MB: export it as {KNOWN_FORMS}")
    text = (block + rest_of_line).removesuffix("\n")
    if ": " in text or "FRAME-" in text:
        text = _SIGROK_ASIDE.sub("", text)
    return text.split("\n")


def _encoding(start: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return encoding
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > 0.9 * len(high_bytes):
            return encoding
    if 0 in start:
        raise RecordingError(f"is in a form that utach does not know: export it as {KNOWN_FORMS}")
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return "cp1252"  # only names can differ in another code page, and an error lists those
    return "utf-8-sig"
