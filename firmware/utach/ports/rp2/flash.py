"""Slots in the Pico's file system, written one flash operation at a time.

littlefs may erase twice in one call, and each erase stops the CPU for up to 400 ms. So its
operations go to a queue, and each poll does one of them. Their order stays, and with it their
safety against a power cut.
"""

import vfs
from micropython import const
from rp2 import Flash

from utach.storage.files import FileSlots

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_ERASE = const(6)  # a block device's ioctl
_PAGE_BYTES = const(256)  # as in MicroPython's ports/rp2/modules/_boot.py
_BLOCK_BYTES = const(4096)


class _QueuedFlash:
    """A block device that reads as if its queue had been written."""

    def __init__(self) -> None:
        self.queue: list[tuple[int, int, bytes, bool]] = []  # block, offset, content, erases
        self._queued_blocks: list[int] = []
        self._flash: Any = Flash()

    def readblocks(self, block: int, data: bytearray, offset: int) -> None:
        """Keep it this small: MicroPython takes 0.2 ms to find heap for a larger frame."""
        self._flash.readblocks(block, data, offset)
        if block in self._queued_blocks:
            self._apply_queue(block, data, offset)

    def _apply_queue(self, block: int, data: bytearray, offset: int) -> None:
        for queued_block, at, content, _ in self.queue:
            if queued_block == block:
                start = max(at, offset)
                end = min(at + len(content), offset + len(data))
                if start < end:
                    data[start - offset : end - offset] = memoryview(content)[start - at : end - at]

    def writeblocks(self, block: int, data: bytearray, offset: int) -> None:
        self.queue.append((block, offset, bytes(data), False))
        self._queued_blocks.append(block)

    def ioctl(self, operation: int, argument: int) -> "Any":
        if operation != _ERASE:
            return self._flash.ioctl(operation, argument)
        self.queue.append((argument, 0, b"\xff" * _BLOCK_BYTES, True))
        self._queued_blocks.append(argument)
        return 0

    def do_next(self) -> bool:
        """Return whether the flash took it."""
        block, offset, content, erases = self.queue.pop(0)
        self._queued_blocks.pop(0)
        if erases:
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
        self._slot = 0
        self._record: bytes | bytearray = b""
        self._device: Any = _QueuedFlash()
        self._files: FileSlots | None = None  # only during a write, as a mount takes 8 KB

    def read(self, slot: int) -> "bytes | None":
        return self._mount().read(slot)

    def write(self, slot: int, record: "bytes | bytearray") -> None:
        self._slot = slot
        self._record = record
        self._files = None
        self._result = 0
        self._has_written = True

    def poll(self) -> int:
        if self._device.queue:
            if not self._device.do_next():
                self._device = _QueuedFlash()
                self._result = -1
        elif self._files:
            self._result = self._files.poll()
        else:
            try:
                self._files = self._mount()
            except OSError:
                return -1
            self._files.write(self._slot, self._record)
        if self._device.queue or not self._result:
            return 0
        self._files = None
        return self._result

    def close(self) -> None:
        """MicroPython's own mount of the file system has not seen the writes, so renew it."""
        if self._has_written:
            vfs.umount("/")
            vfs.mount(vfs.VfsLfs2(Flash(), progsize=_PAGE_BYTES), "/")

    def _mount(self) -> FileSlots:
        """With less than a block in its cache, littlefs takes 0.25 s to compact a folder."""
        volume = vfs.VfsLfs2(self._device, readsize=_BLOCK_BYTES, progsize=_PAGE_BYTES)
        return FileSlots("/", volume.open, volume.rename)
