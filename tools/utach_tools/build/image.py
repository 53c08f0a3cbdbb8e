"""The official MicroPython image for the Pico. Run this module to download it."""

import hashlib
import os
import sys
import tempfile
from http.client import HTTPException
from pathlib import Path
from urllib.request import urlopen

from utach_tools.errors import UtachError

NAME = "RPI_PICO-20250415-v1.25.0.uf2"
URL = f"https://micropython.org/resources/firmware/{NAME}"
SHA256 = "e0c40eacf1afc550a6add74888c48bb981b28788a6d75a62a0e2444e997b9864"
MISSING = "no MicroPython image: run `make micropython`, or set UTACH_MICROPYTHON to a UF2 file"
_TIMEOUT_S = 60


def cached_path() -> Path:
    return Path.home() / ".cache" / "utach" / NAME


def find_image() -> Path | None:
    """Return the file that UTACH_MICROPYTHON names, or else the downloaded one, if it exists."""
    path = Path(os.environ.get("UTACH_MICROPYTHON") or cached_path())
    return path if path.is_file() else None


def download_image() -> Path:
    """Fetch the image into the cache, unless a sound copy is there."""
    path = cached_path()
    try:
        if path.is_file() and _is_sound(path.read_bytes()):
            return path
        with urlopen(URL, timeout=_TIMEOUT_S) as response:
            content = response.read()
        if not _is_sound(content):
            raise UtachError(f"{URL} has the wrong SHA-256, so it was not kept: try again")
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
            partial = Path(scratch, NAME)
            partial.write_bytes(content)
            partial.replace(path)
    except (OSError, HTTPException) as error:
        raise UtachError(f"cannot download {URL} ({error}): put a copy at {path}") from error
    return path


def _is_sound(content: bytes) -> bool:
    return hashlib.sha256(content).hexdigest() == SHA256


def main() -> None:
    try:
        print(download_image())
    except UtachError as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
