"""The official MicroPython image of each board. Run this module to download them."""

import hashlib
import os
import sys
import tempfile
import zlib
from dataclasses import dataclass
from http.client import HTTPException
from pathlib import Path
from urllib.request import urlopen

from platformdirs import user_cache_path

from utach_tools.errors import UtachError

_SITE = "https://micropython.org/resources/firmware/"
_RELEASE_DATE = "-20250415"
_TIMEOUT_S = 60


@dataclass(frozen=True)
class Image:
    name: str
    sha256: str | None
    variable: str  # of the environment, which names a copy to use in its place


IMAGES = {
    "pico": Image(
        f"RPI_PICO{_RELEASE_DATE}-v1.25.0.uf2",
        "e0c40eacf1afc550a6add74888c48bb981b28788a6d75a62a0e2444e997b9864",
        "UTACH_MICROPYTHON",
    ),
    "pico-w": Image(
        f"RPI_PICO_W{_RELEASE_DATE}-v1.25.0.uf2",
        "d03ed810bacefd6aa2463d4826597d7f8db94710865d8bf67b3de66087507b10",
        "UTACH_MICROPYTHON_PICO_W",
    ),
    "pyboard": Image(f"PYBV11{_RELEASE_DATE}-v1.25.0.dfu", None, "UTACH_MICROPYTHON_PYBOARD"),
}


def missing(model: str) -> str:
    """Return what to tell someone who lacks the image."""
    variable = IMAGES[model].variable
    return f"no MicroPython image for the {model}: run `make micropython`, or set {variable} to one"


MISSING = missing("pico")


def find_image(model: str = "pico") -> Path | None:
    """Return the file that the image's variable names, or else a cached one, if it exists."""
    image = IMAGES[model]
    named = os.environ.get(image.variable)
    paths = [Path(named)] if named else _cached_paths(image)
    return next((path for path in paths if path.is_file()), None)


def require_image(model: str) -> Path:
    """Return the image, after downloading it if need be."""
    variable = IMAGES[model].variable
    path = find_image(model)
    if not path and os.environ.get(variable):
        raise UtachError(f"{variable} names {os.environ[variable]}, which is no file: correct it")
    return path or download_image(model)


def download_image(model: str = "pico") -> Path:
    """Fetch the image into the cache, unless a sound copy is there."""
    image = IMAGES[model]
    url, paths = _SITE + image.name, _cached_paths(image)
    try:
        for path in paths:
            if path.is_file() and not _flaw(image, path.read_bytes()):
                return path
        with urlopen(url, timeout=_TIMEOUT_S) as response:
            content = response.read()
        if flaw := _flaw(image, content):
            raise UtachError(f"{url} {flaw}, so it was not kept: try again")
        paths[0].parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=paths[0].parent) as scratch:
            partial = Path(scratch, image.name)
            partial.write_bytes(content)
            partial.replace(paths[0])
    except (OSError, HTTPException) as error:
        raise UtachError(f"cannot download {url} ({error}): put a copy at {paths[0]}") from error
    return paths[0]


def _cached_paths(image: Image) -> list[Path]:
    """A download goes to the first. Release 0.1.0 used ~/.cache on every platform."""
    folders = (user_cache_path("utach", appauthor=False), Path.home() / ".cache" / "utach")
    names = (image.name, image.name.replace(_RELEASE_DATE, ""))
    return [folder / name for name in names for folder in folders]


def _flaw(image: Image, content: bytes) -> str | None:
    if image.sha256:
        is_sound = hashlib.sha256(content).hexdigest() == image.sha256
        return None if is_sound else "has the wrong SHA-256"
    crc = (zlib.crc32(content[:-4]) ^ 0xFFFFFFFF).to_bytes(4, "little")  # ends every DFU file
    return (
        None if content.startswith(b"DfuSe") and content.endswith(crc) else "is no whole DFU file"
    )


def main() -> None:
    errors = []
    for model, image in IMAGES.items():
        try:
            print(f"{model}: {download_image(model)}")
        except UtachError as error:
            errors.append(f"error: {error}")
            continue
        if not image.sha256:
            print(
                "  No checksum is known for this image, so only the file's own CRC was checked.\n"
                "  utach was tried only with a locally built image of the same version."
            )
    if errors:
        sys.exit("\n".join(errors))


if __name__ == "__main__":
    main()
