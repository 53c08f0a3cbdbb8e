"""Opens a recording of any format, which it tells by the content."""

import os
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import BinaryIO

from utach_tools.errors import UtachError
from utach_tools.replay.formats.csv_rows import read_csv
from utach_tools.replay.formats.sigrok import read_sigrok
from utach_tools.replay.formats.text import Text
from utach_tools.replay.formats.vcd import is_vcd, read_vcd
from utach_tools.replay.formats.wav import read_wav
from utach_tools.replay.recording import CUT_IT, KNOWN_FORMS, Recording, RecordingError, Request

_MOST_TEXT_BYTES = 200_000_000
_SALEAE_SUFFIXES = (".sal", ".logicdata")
_SALEAE_STARTS = (b"<SALEAE>", b"\x7f\x01\x0aData save")


def load_recording(
    path: Path,
    request: Request,
    watch: Callable[[BinaryIO], AbstractContextManager[object]] = nullcontext,
) -> Recording:
    """Read to the end, so that damage shows before anything is played.

    `watch` is entered with the open file, to show progress.
    """
    try:
        if path.exists() and not path.is_file():
            raise RecordingError(f"is not a file: give a recording as {KNOWN_FORMS}")
        with path.open("rb") as file, watch(file):
            return _read(file, path.suffix.lower(), request)
    except RecordingError as error:
        raise UtachError(f"{path} {error}") from None
    except OSError as error:
        raise UtachError(f"cannot read {path}: {error.strerror}; check the file") from None


def _read(file: BinaryIO, suffix: str, request: Request) -> Recording:
    start = file.read(16)
    file.seek(0)
    if not start:
        raise RecordingError("is empty: copy or export it again")
    if suffix in _SALEAE_SUFFIXES or start.startswith(_SALEAE_STARTS):
        raise RecordingError(
            "is in Saleae's own format: open it in Logic and export it as CSV, "
            "by File > Export Data in Logic 2, or Options > Export data in Logic 1"
        )
    if start.startswith(b"PK\x03\x04"):
        return read_sigrok(file, request)
    if start[8:12] == b"WAVE":
        return read_wav(file, request)
    if os.fstat(file.fileno()).st_size > _MOST_TEXT_BYTES:
        raise RecordingError(f"is over {_MOST_TEXT_BYTES // 10**6} MB: save it as .sr, or {CUT_IT}")
    text = Text(file)
    return (read_vcd if is_vcd(text) else read_csv)(text, request)
