"""Files that the commands write. The name `-` is standard output."""

import io
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TextIO, cast

from utach_tools.errors import UtachError

STANDARD_OUTPUT = Path("-")


@contextmanager
def new_file(path: Path, overwrite: bool) -> Iterator[TextIO]:
    with _opened(path, "w" if overwrite else "x") as file:
        yield file


@contextmanager
def continued_file(path: Path) -> Iterator[TextIO]:
    with _opened(path, "a") as file:
        yield file


@contextmanager
def _opened(path: Path, mode: str) -> Iterator[TextIO]:
    """Each line goes to the operating system as it is written."""
    if path == STANDARD_OUTPUT:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8", newline="", line_buffering=True)
        yield sys.stdout
        return
    try:
        with path.open(mode, 1, "utf-8", newline="") as file:
            yield cast(TextIO, file)
    except FileExistsError:
        raise UtachError(f"{path} exists: name another file, or add --overwrite") from None
    except OSError as error:
        raise UtachError(
            f"cannot write {path} ({error.strerror}): choose a place that is writable and has room"
        ) from None


def say(text: str) -> None:
    """Tell the user, beside the output. A terminal that has closed must not end the command."""
    with suppress(OSError):
        print(text, file=sys.stderr)
