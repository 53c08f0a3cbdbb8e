"""Installs MicroPython on a Pico in BOOTSEL mode. Its files, and so its settings, stay."""

import os
import time
from pathlib import Path

from utach_tools.build.image import download_image, find_image
from utach_tools.build.uf2 import read_pages
from utach_tools.errors import UtachError
from utach_tools.flashing import finding

_RETURN_WITHIN_S = 30
_LOOK_EVERY_S = 0.2


def install_micropython(drive: Path) -> str:
    """Return the serial port as which the board comes back."""
    image = find_image() or download_image()
    read_pages(image)  # refuses an image that would overwrite the files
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
