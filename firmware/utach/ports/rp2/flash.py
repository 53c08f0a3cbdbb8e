"""Slots in the Pico's file system, written one flash operation at a time.

littlefs may erase twice in one call, and each erase stops the CPU for up to 400 ms. So its
operations go to a queue, and each poll does one of them. Their order stays, and with it their
safety against a power cut.
"""

import rp2
import vfs
from micropython import const

from utach.storage.files import FileSlots

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_ERASE = const(6)  # a block device's ioctl


def _volume_on(device: "Any") -> "Any":
    return vfs.VfsLfs2(device, progsize=256)  # as in MicroPython's ports/rp2/modules/_boot.py


class _QueuedFlash:
    """A block device that reads as if its queue had been written."""

    def __init__(self) -> None:
        self.queue: list[tuple[int, int, bytes]] = []  # block, offset, content; b"" erases
        self._flash: Any = rp2.Flash()

    def readblocks(self, block: int, data: bytearray, offset: int) -> None:
        self._flash.readblocks(block, data, offset)
        for queued_block, at, content in self.queue:
            if queued_block == block and not content:
                data[:] = b"\xff" * len(data)
            elif queued_block == block:
                start = max(at, offset)
                end = min(at + len(content), offset + len(data))
                if start < end:
                    data[start - offset : end - offset] = memoryview(content)[start - at : end - at]

    def writeblocks(self, block: int, data: bytearray, offset: int) -> None:
        self.queue.append((block, offset, bytes(data)))

    def ioctl(self, operation: int, argument: int) -> "Any":
        if operation != _ERASE:
            return self._flash.ioctl(operation, argument)
        self.queue.append((argument, 0, b""))
        return 0

    def do_next(self) -> bool:
        """Return whether the flash took it."""
        block, offset, content = self.queue.pop(0)
        if not content:
            self._flash.ioctl(_ERASE, block)
            return True  # if not, the writes that follow fail
        self._flash.writeblocks(block, content, offset)
        found = bytearray(len(content))
        self._flash.readblocks(block, found, offset)
        return found == content


class FlashSlots:
    def __init__(self) -> None:
        self._result = 0  # of the write, as littlefs sees it
        self._has_written = False
        self._open()

    def read(self, slot: int) -> "bytes | None":
        return self._files.read(slot)

    def write(self, slot: int, record: bytes) -> None:
        self._files.write(slot, record)
        self._result = 0
        self._has_written = True

    def poll(self) -> int:
        if not self._device.queue:
            self._result = self._files.poll()
        elif not self._device.do_next():
            self._open()  # littlefs must forget what it believes to have written
            return -1
        return 0 if self._device.queue else self._result

    def close(self) -> None:
        """MicroPython's own mount of the file system has not seen the writes, so renew it."""
        if self._has_written:
            vfs.umount("/")
            vfs.mount(_volume_on(rp2.Flash()), "/")

    def _open(self) -> None:
        self._device = _QueuedFlash()
        volume = _volume_on(self._device)
        self._files = FileSlots("/", volume.open, volume.rename)
