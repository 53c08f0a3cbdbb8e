"""Keeps a board's old firmware on the PC while it is replaced, as a pyboard cannot hold both.

A note on the board names the copy, so that it can only go back to the board that it came from.
"""

import re
import uuid
import zipfile
from pathlib import Path

from platformdirs import user_state_path

from utach_tools.errors import UtachError
from utach_tools.flashing.device import Device
from utach_tools.flashing.install import Files, put_file

_NOTE = "utach.backup"


def folder() -> Path:
    return user_state_path("utach", appauthor=False) / "backups"


def keep(device: Device, files: Files) -> None:
    outdated = _noted_path(device)
    path = folder() / f"{uuid.uuid4().hex}.zip"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with zipfile.ZipFile(path, "w") as archive:
            for name, content in files.items():
                archive.writestr(name, content)
    except OSError as error:
        raise UtachError(
            f"cannot keep a copy of the old firmware in {path.parent} ({error.strerror}), so it "
            "was not replaced: check that folder's permissions and the free space"
        ) from error
    put_file(device, _NOTE, path.stem.encode())
    if outdated:
        outdated.unlink(missing_ok=True)


def find(device: Device) -> dict[str, bytes] | None:
    """Return the firmware from before an unfinished upgrade, if this PC has a whole copy."""
    path = _noted_path(device)
    if path is None:
        return None
    try:
        with zipfile.ZipFile(path) as archive:
            return {name: archive.read(name) for name in archive.namelist()}
    except (OSError, zipfile.BadZipFile):
        return None


def discard(device: Device) -> None:
    if path := _noted_path(device):
        device.remove(_NOTE)
        device.sync()
        path.unlink(missing_ok=True)


def _noted_path(device: Device) -> Path | None:
    if _NOTE not in device.files():
        return None
    name = re.sub(rb"[^0-9a-f]", b"", device.read(_NOTE)).decode()
    return folder() / f"{name}.zip"
