"""Turns VCD as analysers and editors write it into the strict ASCII that pyvcd reads."""

import codecs
import io
import re
from typing import TYPE_CHECKING, BinaryIO
from urllib.parse import quote

from utach_tools.replay.recording import damaged

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

END_MARK = "end-of-recording"  # a last comment: pyvcd is silent about a token that is cut off

_LONGEST_TOKEN = 1 << 20
_NAME = re.compile(
    r"(\$var\s+\S+\s+\d+\s+\S+\s+|\$scope\s+\w+\s+)(?!\$end)(\S.{0,999}?)(?=\s\$end)"
)


def _quote_name(match: re.Match[str]) -> str:
    return match[1] + quote(match[2].strip().removeprefix("\\").replace(" [", "["), safe="")


class PlainVcd(io.RawIOBase):
    """Names come out URL-quoted, since sigrok puts spaces and any letter in them."""

    def __init__(self, file: BinaryIO) -> None:
        wide = file.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
        file.seek(0)
        self.token_bytes = 0  # the reader zeroes this at each token
        self._text = io.TextIOWrapper(file, "utf-16" if wide else "utf-8-sig", "replace")
        self._ready = b""
        self._ended = False

    def readinto(self, buffer: "WriteableBuffer", /) -> int:
        view = memoryview(buffer)
        if not self._ready and not self._ended:
            text = self._text.read(len(view)) + self._text.readline(_LONGEST_TOKEN)
            if not text:
                text, self._ended = f"\n$comment {END_MARK} $end\n", True
            self._ready = _NAME.sub(_quote_name, text).encode("ascii", "replace")
        data, self._ready = self._ready[: len(view)], self._ready[len(view) :]
        self.token_bytes += len(data)
        if self.token_bytes > _LONGEST_TOKEN:
            raise damaged("an item has no end")
        view[: len(data)] = data
        return len(data)
