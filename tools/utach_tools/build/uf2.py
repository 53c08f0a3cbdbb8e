"""Joins MicroPython and a file system in one UF2 file for the RP2040's boot ROM."""

import struct
from pathlib import Path

from utach_tools.build.littlefs_image import BLOCK_BYTES, FLASH_ADDRESS, FLASH_OFFSET
from utach_tools.errors import UtachError

_BLOCK = struct.Struct("<8s6I476sI")
_START = b"UF2\nWQ]\x9e"
_END = 0x0AB16F30
_HAS_FAMILY = 0x2000
_RP2040 = 0xE48BFF56
_PAGE_BYTES = 256
_FILE_SYSTEM_ADDRESS = FLASH_ADDRESS + FLASH_OFFSET


def is_uf2(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(_START)) == _START


def joined(micropython: Path, file_system: bytes) -> bytes:
    """The boot ROM tells sectors apart by block number, so each must be whole (RP2040-E14).

    Blank sectors go in too, or littlefs could prefer what an earlier file system left there.
    """
    pages = read_pages(micropython)
    for offset in range(0, len(file_system), _PAGE_BYTES):
        pages[_FILE_SYSTEM_ADDRESS + offset] = file_system[offset : offset + _PAGE_BYTES]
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


def read_pages(micropython: Path) -> dict[int, bytes]:
    """Return an image's pages by address. It must be for the Pico, and end before the files."""
    content = micropython.read_bytes()
    refusal = UtachError(
        f"{micropython} is not a whole MicroPython UF2 for the Pico: "
        "remove it, or set UTACH_MICROPYTHON to one"
    )
    if not content or len(content) % _BLOCK.size:
        raise refusal
    pages = {}
    for start, _, address, size, _, count, family, data, end in _BLOCK.iter_unpack(content):
        fits = address in range(FLASH_ADDRESS, _FILE_SYSTEM_ADDRESS, _PAGE_BYTES)
        is_whole = count * _BLOCK.size == len(content)
        if (start, size, family, end) != (_START, _PAGE_BYTES, _RP2040, _END) or not (
            fits and is_whole
        ):
            raise refusal
        pages[address] = data[:size]
    return pages
