"""Keeps a board's old firmware on the PC while it is replaced, as a pyboard cannot hold both.

The copy is named after the board's own ID. A note on the board would not do: a power cut during
a write can take any of a pyboard's files with it.
"""

import zipfile
from pathlib import Path

from platformdirs import user_state_path

from utach_tools.errors import UtachError
from utach_tools.flashing.device import Device
from utach_tools.flashing.install import Files


def folder() -> Path:
    return user_state_path("utach", appauthor=False) / "backups"


class Backup:
    def __init__(self, device: Device) -> None:
        self._path = folder() / f"{device.unique_id().hex()}.zip"

    def keep(self, files: Files) -> None:
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with zipfile.ZipFile(self._path, "w") as archive:
                for name, content in files.items():
                    archive.writestr(name, content)
        except OSError as error:
            raise UtachError(
                f"cannot keep a copy of the old firmware in {folder()} ({error.strerror}), so it "
                "was not replaced: check that folder's permissions and the free space"
            ) from error

    def find(self) -> dict[str, bytes] | None:
        """Return the files from before an unfinished upgrade, if this PC has a whole copy."""
        try:
            with zipfile.ZipFile(self._path) as archive:
                return {name: archive.read(name) for name in archive.namelist()}
        except (OSError, zipfile.BadZipFile):
            return None

    def discard(self) -> None:
        self._path.unlink(missing_ok=True)
