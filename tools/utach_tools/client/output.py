"""Files that the commands write."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from utach_tools.errors import UtachError


@contextmanager
def new_file(path: Path, overwrite: bool) -> Iterator[TextIO]:
    """Each line goes to the operating system as it is written."""
    try:
        with path.open("w" if overwrite else "x", 1, "utf-8", newline="") as file:
            yield file
    except FileExistsError:
        raise UtachError(f"{path} exists: name another file, or add --overwrite") from None
    except OSError as error:
        raise UtachError(
            f"cannot write {path} ({error.strerror}): choose a place that is writable and has room"
        ) from None
