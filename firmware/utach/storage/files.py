"""Slots as files, on a file system whose rename is safe against power cuts (littlefs)."""

import errno

from utach.storage.record import LONGEST_BYTES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

NAME = "utach-settings."


class FileSlots:
    def __init__(
        self,
        folder: str,
        open_file: "Callable[[str, str], Any]",
        rename: "Callable[[str, str], Any]",
    ) -> None:
        self._stem = folder + NAME
        self._open = open_file
        self._rename = rename
        self._slot = 0
        self._record: bytes | bytearray = b""

    def read(self, slot: int) -> "bytes | None":
        try:
            with self._open(self._stem + str(slot), "rb") as file:
                record: bytes = file.read(LONGEST_BYTES)
                return record
        except OSError as error:
            if error.errno == errno.ENOENT:
                return None
            raise

    def write(self, slot: int, record: "bytes | bytearray") -> None:
        self._slot = slot
        self._record = record

    def poll(self) -> int:
        """Write, then rename, as littlefs commits a new file empty first. Each may stall."""
        record, self._record = self._record, b""
        try:
            if record:
                with self._open(self._stem + "new", "wb") as file:
                    file.write(record)
                return 0
            self._rename(self._stem + "new", self._stem + str(self._slot))
        except OSError:
            return -1
        return 1
