"""Finds a board that runs MicroPython, or the drive of a Pico in BOOTSEL mode."""

import os
import re
import string
from collections.abc import Container
from contextlib import suppress
from pathlib import Path

from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

from utach_tools.errors import UtachError

# Product IDs by vendor ID, from MicroPython's mpconfigboard.h files. A vendor ID alone is not
# enough, as these makers sell serial adapters too. RP2350 boards are here to be refused by name.
_MICROPYTHON_USB_IDS: dict[int, Container[int]] = {
    0x1209: (0xF502,),  # Silicognition
    0x16D0: (0x08C7,),  # Pimoroni
    0x1B4F: (0x0025, 0x0026, 0x0038, 0x0039, 0x0044, 0x0046, 0x0047),  # SparkFun
    0x1FFB: (0x2043, 0x2044),  # Pololu
    0x2341: (0x025E,),  # Arduino
    0x239A: (0x80F2, 0x80F8, 0x80FE, 0x814F),  # Adafruit
    0x2E8A: (0x0005, 0x1002, 0x101F, 0x1020, 0x1021, 0x10EC, 0x110A),  # Raspberry Pi, licensees
    0xF055: range(0x10000),  # MicroPython's own: the pyboard, in every USB mode
}
_MOUNT_POINTS = ("media/*", "media/*/*", "run/media/*/*", "Volumes/*")


def micropython_ports() -> list[str]:
    return sorted(port.device for port in list_ports.comports() if _runs_micropython(port))


def is_micropython_port(name: str) -> bool:
    """Return whether this is a board's own USB port, under any of that port's names."""
    return _usual_name(name) in map(_usual_name, micropython_ports())


def board_port(given: str | None, or_bootsel: bool = False) -> str:
    """Return --port, or else UTACH_PORT unless that is a serial adapter, or else the only board."""
    if given:
        return given
    preset = os.environ.get("UTACH_PORT")
    if preset and not _is_adapter(preset):
        return preset
    return only_board(micropython_ports() + (bootsel_drives() if or_bootsel else []))


def bootsel_drives() -> list[str]:
    if os.name == "nt":
        places = [f"{letter}:\\" for letter in string.ascii_uppercase]
    else:
        places = [str(path) for pattern in _MOUNT_POINTS for path in Path("/").glob(pattern)]
    return [place for place in places if bootsel_chip(place)]


def bootsel_chip(place: str) -> str | None:
    """Return the chip whose boot ROM shows this drive, or None if it is no such drive."""
    with suppress(OSError):
        info = Path(place, "INFO_UF2.TXT").read_bytes()
        for board_id, chip in ((b"RPI-RP2", "RP2040"), (b"RP2350", "RP2350")):
            if b"Board-ID: " + board_id in info:
                return chip
    return None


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


def _runs_micropython(port: ListPortInfo) -> bool:
    """Windows gives its driver's maker in place of the board's, so the IDs are needed too."""
    has_known_id = port.pid in _MICROPYTHON_USB_IDS.get(port.vid or 0, ())
    return has_known_id or getattr(port, "manufacturer", None) == "MicroPython"


def _is_adapter(name: str) -> bool:
    adapters = [port for port in list_ports.comports() if not _runs_micropython(port)]
    return "://" in name or _usual_name(name) in (_usual_name(port.device) for port in adapters)


def _usual_name(name: str) -> str:
    if windows_name := re.fullmatch(r"(?:\\\\\.\\)?(COM\d+):?", name, re.IGNORECASE):
        return windows_name[1].upper()
    return os.path.realpath(name).replace("/dev/tty.", "/dev/cu.")  # macOS has both
