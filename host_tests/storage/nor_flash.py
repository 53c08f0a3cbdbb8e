"""Real littlefs on a model of the Pico's flash, which notes each step so that it can be torn."""

import errno
from dataclasses import dataclass

from littlefs import LittleFS, UserContext

from utach.storage.files import FileSlots
from utach_tools.build.littlefs_image import BLOCK_BYTES, BLOCK_COUNT

PAGE_BYTES = 256
_ERASED = b"\xff" * BLOCK_BYTES


@dataclass
class Step:
    """One page programmed, or one block erased."""

    erases: bool
    blocks: dict[int, bytes]  # the whole flash before it
    block: int
    after: bytes

    def cuts(self, random):
        """Yield the flash as a power cut may leave it: before this step, or in it."""
        before = self.blocks.get(self.block, _ERASED)
        changed = [at for at in range(BLOCK_BYTES) if before[at] != self.after[at]]
        yield self.blocks
        if not changed:
            return
        middle = random.choice(changed)
        torn = [self.after[:at] + before[at:] for at in (changed[0] + 1, middle, changed[-1])]
        torn.append(before[:middle] + self.after[middle:])
        old, new = int.from_bytes(before), int.from_bytes(self.after)
        some_bits = (old ^ new) & random.getrandbits(8 * BLOCK_BYTES)
        torn.append((old ^ some_bits).to_bytes(BLOCK_BYTES))
        for content in torn:
            yield self.blocks | {self.block: content}


class NorFlash(UserContext):
    def __init__(self, blocks):
        self.blocks = dict(blocks)  # by number; the others are erased
        self.steps = []

    @classmethod
    def holding(cls, image):
        blocks = (image[at : at + BLOCK_BYTES] for at in range(0, len(image), BLOCK_BYTES))
        return cls({number: block for number, block in enumerate(blocks) if block != _ERASED})

    def mounted(self):
        """As MicroPython's rp2 port mounts it. It would format a volume on which this raises."""
        volume = LittleFS(
            context=self,
            mount=False,
            block_size=BLOCK_BYTES,
            block_count=BLOCK_COUNT,
            read_size=32,
            prog_size=PAGE_BYTES,
            cache_size=4 * PAGE_BYTES,
            lookahead_size=32,
            block_cycles=100,
        )
        volume.mount()
        return volume

    def slots(self):
        volume = self.mounted()

        def open_file(name, mode):
            try:
                return volume.open(name, mode, buffering=0)
            except FileNotFoundError:
                raise OSError(errno.ENOENT, name) from None

        return FileSlots("/", open_file, volume.rename)

    def read(self, cfg, block, off, size):
        return bytearray(self.blocks.get(block, _ERASED)[off : off + size])

    def prog(self, cfg, block, off, data):
        """Programming can only clear bits."""
        for at in range(0, len(data), PAGE_BYTES):
            content = bytearray(self.blocks.get(block, _ERASED))
            for offset, value in enumerate(data[at : at + PAGE_BYTES], off + at):
                content[offset] &= value
            self._step(False, block, bytes(content))
        return 0

    def erase(self, cfg, block):
        self._step(True, block, _ERASED)
        return 0

    def _step(self, erases, block, after):
        self.steps.append(Step(erases, self.blocks, block, after))
        self.blocks = self.blocks | {block: after}
