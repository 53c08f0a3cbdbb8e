"""Joins MicroPython and a file system in one UF2 file for the RP2040's boot ROM."""

import struct
from pathlib import Path

from utach_tools.build.image import IMAGES
from utach_tools.build.littlefs_image import BLOCK_BYTES, FLASH_ADDRESS, FLASH_BYTES, SIZES_BYTES
from utach_tools.errors import UtachError

_BLOCK = struct.Struct("<8s6I476sI")
_START = b"UF2\nWQ]\x9e"
_END = 0x0AB16F30
_HAS_FAMILY = 0x2000
_RP2040 = 0xE48BFF56
_PAGE_BYTES = 256
_PICO_W_MARK = b"Raspberry Pi Pico W"  # the board's name, in MicroPython's banner


def is_uf2(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(_START)) == _START


def joined(micropython: Path, file_system: bytes, model: str = "pico") -> bytes:
    """The boot ROM tells sectors apart by block number, so each must be whole (RP2040-E14).

    Blank sectors go in too, or littlefs could prefer what an earlier file system left there.
    """
    pages = read_pages(micropython, model)
    first = _file_system_address(model)
    for offset in range(0, len(file_system), _PAGE_BYTES):
        pages[first + offset] = file_system[offset : offset + _PAGE_BYTES]
    addresses = [
        address
        for sector in sorted({address - address % BLOCK_BYTES for address in pages})
        for address in range(sector, sector + BLOCK_BYTES, _PAGE_BYTES)
    ]
    blocks = []
    for number, address in enumerate(addresses):
        header = (_START, _HAS_FAMILY, address, _PAGE_BYTES, number, len(addresses), _RP2040)
        blocks.append(_BLOCK.pack(*header, pages.get(address, b"\xff" * _PAGE_BYTES), _END))
    return b"".join(blocks)


def read_pages(micropython: Path, model: str = "pico") -> dict[int, bytes]:
    """Return an image's pages by address. It must be for this model, and end before the files."""
    content = micropython.read_bytes()
    refusal = UtachError(
        f"{micropython} is not a whole MicroPython UF2 for the {model}: "
        f"remove it, or set {IMAGES[model].variable} to one"
    )
    if not content or len(content) % _BLOCK.size:
        raise refusal
    pages = {}
    for start, _, address, size, _, count, family, data, end in _BLOCK.iter_unpack(content):
        fits = address in range(FLASH_ADDRESS, _file_system_address(model), _PAGE_BYTES)
        is_whole = count * _BLOCK.size == len(content)
        if (start, size, family, end) != (_START, _PAGE_BYTES, _RP2040, _END) or not (
            fits and is_whole
        ):
            raise refusal
        pages[address] = data[:size]
    if model == "pico-w" and _PICO_W_MARK not in b"".join(pages.values()):
        raise refusal  # it would look for the files elsewhere, and format the flash
    return pages


def _file_system_address(model: str) -> int:
    return FLASH_ADDRESS + FLASH_BYTES - SIZES_BYTES[model]
