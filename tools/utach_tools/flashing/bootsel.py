"""Installs MicroPython on a Pico in BOOTSEL mode.

With the right image its files, and so its settings, stay. The wrong one formats the flash, and
the boot ROM's drive looks the same on every board.
"""

import os
import time
from pathlib import Path

from utach_tools.build.board_file import NO_RP2350, Board
from utach_tools.build.image import require_image
from utach_tools.build.littlefs_image import SIZES_BYTES
from utach_tools.build.uf2 import read_pages
from utach_tools.errors import UtachError
from utach_tools.flashing import finding
from utach_tools.flashing.install import Report

_RETURN_WITHIN_S = 30
_LOOK_EVERY_S = 0.2


def install_micropython(drive: Path, wiring: Board | None, report: Report) -> str:
    """Return the serial port as which the board comes back."""
    model = _model(drive, wiring, report)
    image = require_image(model)
    read_pages(image, model)  # refuses an image that would overwrite the files
    report.say(f"Installing MicroPython on the {model} at {drive}.")
    others = finding.micropython_ports()
    mishap = ""
    try:
        with (drive / "micropython.uf2").open("wb") as file:
            file.write(image.read_bytes())
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        mishap = f" ({error.strerror})"  # the drive also vanishes on success, so wait and see
    new: list[str] = []
    for _ in range(round(_RETURN_WITHIN_S / _LOOK_EVERY_S)):
        time.sleep(_LOOK_EVERY_S)
        if new:  # seen one look ago, so the system has had time to set its permissions
            return finding.only_board(new)
        new = [port for port in finding.micropython_ports() if port not in others]
    raise UtachError(
        f"no board came up after MicroPython was copied to {drive}{mishap}: "
        "plug it in again, and repeat utach flash"
    )


def _model(drive: Path, wiring: Board | None, report: Report) -> str:
    if finding.bootsel_chip(str(drive)) == "RP2350":
        raise UtachError(f"{drive} is the drive of an RP2350: {NO_RP2350}")
    if wiring and wiring["PORT"] != "rp2":
        raise UtachError(f"{drive} is a Pico, and the board file is for a pyboard: change --board")
    danger = "the wrong MicroPython would erase its files and settings"
    model = (wiring and wiring["MODEL"]) or report.ask(
        f"Which board is at {drive}? Look at it, as {danger}.", list(SIZES_BYTES)
    )
    if not model:
        how = (
            'set MODEL to "pico" or "pico-w" in the board file'
            if wiring
            else "give --board pico or --board pico-w"
        )
        raise UtachError(f"say which board is at {drive}, as {danger}: {how}")
    return str(model)
