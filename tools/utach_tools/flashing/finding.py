"""Finds a board that runs MicroPython, or the drive of a Pico in BOOTSEL mode."""

import os
import string
from contextlib import suppress
from pathlib import Path

from serial.tools import list_ports

from utach_tools.errors import UtachError

_MICROPYTHON_USB_IDS = {(0x2E8A, 0x0005), (0xF055, 0x9800), (0xF055, 0x9801), (0xF055, 0x9802)}
_MOUNT_POINTS = ("media/*", "media/*/*", "run/media/*/*", "Volumes/*")


def micropython_ports() -> list[str]:
    ports = list_ports.comports()
    return sorted(port.device for port in ports if (port.vid, port.pid) in _MICROPYTHON_USB_IDS)


def bootsel_drives() -> list[str]:
    if os.name == "nt":
        places = [f"{letter}:\\" for letter in string.ascii_uppercase]
    else:
        places = [str(path) for pattern in _MOUNT_POINTS for path in Path("/").glob(pattern)]
    return [place for place in places if is_bootsel_drive(place)]


def is_bootsel_drive(place: str) -> bool:
    with suppress(OSError):
        return b"Board-ID: RPI-RP2" in Path(place, "INFO_UF2.TXT").read_bytes()
    return False


def only_board(found: list[str]) -> str:
    """Never guess between boards: one of them may be guarding a machine."""
    if not found:
        raise UtachError(
            "no board found: connect it with a USB data cable, or give --port "
            "(a new Pico needs utach flash, after plugging it in with BOOTSEL held)"
        )
    if len(found) > 1:
        raise UtachError(f"several boards found ({', '.join(found)}): choose one with --port")
    return found[0]
