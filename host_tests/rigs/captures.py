"""Real recordings, from the public-domain example dumps of the sigrok project."""

import os
from pathlib import Path

import pytest

_FOLDER = Path(os.environ.get("UTACH_CAPTURES", Path(__file__).parents[3] / "shared/captures"))


def capture(name):
    if not (_FOLDER / name).exists():
        pytest.skip(f"put {name} (see docs/testing.md) in the folder that UTACH_CAPTURES names")
    return _FOLDER / name
