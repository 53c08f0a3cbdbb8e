"""Where the simulated board keeps its settings."""

import errno
import io
import os
from pathlib import Path

from utach.storage.files import FileSlots


def folder_slots(folder: Path) -> FileSlots:
    return FileSlots(f"{folder}{os.sep}", open, os.replace)


class MemoryFlash:
    """Files that last as long as this object."""

    def __init__(self) -> None:
        self.files: dict[str, bytes] = {}
        self.writes = 0

    def slots(self) -> FileSlots:
        return FileSlots("", self._open, self._rename)

    def _open(self, name: str, mode: str) -> io.BytesIO:
        if mode == "rb":
            if name not in self.files:
                raise OSError(errno.ENOENT, name)
            return io.BytesIO(self.files[name])
        files = self.files
        self.writes += 1

        class Written(io.BytesIO):
            def __exit__(self, *_: object) -> None:
                files[name] = self.getvalue()

        return Written()

    def _rename(self, old: str, new: str) -> None:
        self.files[new] = self.files.pop(old)
