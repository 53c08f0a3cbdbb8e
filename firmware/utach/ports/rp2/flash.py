"""The file system's flash, with a call between its operations.

littlefs may erase twice in one save, and each erase stops the CPU for up to 400 ms.
"""

import errno
import time

import rp2
import vfs
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_ERASE = const(6)  # a block device's ioctl
_ATTEND_EVERY_US = const(1500)


def _mount(device: "Any") -> None:
    """As MicroPython does at its start, in ports/rp2/modules/_boot.py."""
    volume = vfs.VfsLfs2(device, progsize=256)
    vfs.umount("/")
    vfs.mount(volume, "/")


class AttendedFlash:
    """A block device, which carries the file system until close()."""

    def __init__(self) -> None:
        self.attend: Callable[[], None] | None = None
        self._flash: Any = rp2.Flash()
        self._attended_us = 0
        # An exception in attend() leaves littlefs halfway, and it must then write no more.
        self._interrupted = False
        _mount(self)

    def readblocks(self, block: int, data: bytearray, offset: int) -> None:
        self._flash.readblocks(block, data, offset)
        self._pause()

    def writeblocks(self, block: int, data: bytearray, offset: int) -> int:
        if self._interrupted:
            return -errno.EIO
        self._flash.writeblocks(block, data, offset)
        self._pause()
        return 0

    def ioctl(self, operation: int, argument: int) -> "Any":
        if self._interrupted and operation == _ERASE:
            return -errno.EIO
        result = self._flash.ioctl(operation, argument)
        self._pause()
        return result

    def close(self) -> None:
        _mount(self._flash)

    def _pause(self) -> None:
        if self.attend and not self._interrupted:
            waited_us = time.ticks_diff(time.ticks_us(), self._attended_us)
            if not 0 <= waited_us < _ATTEND_EVERY_US:
                self._interrupted = True
                self.attend()
                self._interrupted = False
                self._attended_us = time.ticks_us()
