"""Imports the build's last part, which is compressed, as the drive cannot hold all of the code.

That part stays on the heap. `utach build` puts this file into boot.mpy.
"""

import errno

import deflate
import vfs

import utach

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_REGULAR_FILE = (0x8000, 0, 0, 0, 0, 0, 0, 0, 0, 0)


class _Unpacking:
    """A file system in which /x.mpy is what utach/x.z unpacks to."""

    def mount(self, read_only: bool, make: bool) -> None:
        pass

    def umount(self) -> None:
        pass

    def stat(self, path: str) -> "tuple[int, ...]":
        if not path.endswith(".mpy"):
            raise OSError(errno.ENOENT)
        return _REGULAR_FILE

    def open(self, path: str, mode: str) -> "Any":
        return deflate.DeflateIO(open("utach" + path[:-3] + "z", mode))


def unpack(part: str) -> None:
    package: Any = utach
    folder, package.__path__ = package.__path__, "/packed"
    vfs.mount(_Unpacking(), "/packed")
    try:
        __import__("utach." + part)
    finally:
        vfs.umount("/packed")
        package.__path__ = folder
