"""Imports the build's parts, which are packed into one file, as the drive has little room.

`utach build` puts this file into boot.mpy.
"""

import errno
import gc
import sys

import deflate
import vfs
from micropython import const

import utach

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_GARBAGE_BYTES = const(12_000)  # more between collections would leave the heap in pieces
_REGULAR_FILE = (0x8000, 0, 0, 0, 0, 0, 0, 0, 0, 0)


class _Unpacking:
    """A file system in which every .mpy file is this stream."""

    def __init__(self, stream: "Any") -> None:
        self.stream = stream

    def mount(self, read_only: bool, make: bool) -> None:
        pass

    def umount(self) -> None:
        pass

    def stat(self, path: str) -> "tuple[int, ...]":
        if not path.endswith(".mpy"):
            raise OSError(errno.ENOENT)
        return _REGULAR_FILE

    def open(self, path: str, mode: str) -> "Any":
        return self.stream


def unpack(part: str, at: int) -> "Any":
    """Return the module whose zlib stream begins at this place in the file."""
    gc.threshold(_GARBAGE_BYTES)
    package: Any = utach
    with open("utach/code", "rb") as file:
        file.seek(at)
        vfs.mount(_Unpacking(deflate.DeflateIO(file)), "/packed")
        folder, package.__path__ = package.__path__, "/packed"
        try:
            __import__(part)
        finally:
            vfs.umount("/packed")
            package.__path__ = folder
    return sys.modules[part]
