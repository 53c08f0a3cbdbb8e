"""Release 0.1.0, taken from the project's history, to upgrade from."""

import io
import os
import subprocess
import zipfile
from pathlib import Path

import pytest

_COMMIT = "3d95d29"
_ROOT = Path(__file__).parents[2]


class OldRelease:
    def __init__(self, folder):
        """Unpack it there, or skip the test."""
        archive = ["git", "archive", "--format=zip", _COMMIT, "boards", "firmware", "tools"]
        try:
            packed = subprocess.run(archive, cwd=_ROOT, capture_output=True, check=True).stdout
        except (OSError, subprocess.CalledProcessError):
            pytest.skip(f"release 0.1.0 is commit {_COMMIT}, which needs git and a full clone")
        zipfile.ZipFile(io.BytesIO(packed)).extractall(folder)
        self.boards = folder / "boards"
        paths = os.pathsep.join(str(folder / name) for name in ("firmware", "tools"))
        self.environment = os.environ | {"PYTHONPATH": paths}
