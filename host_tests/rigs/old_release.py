"""Release 0.1.0, taken from the project's history, and a unit that runs it."""

import io
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from host_tests.rigs.bench import Rig, line_format, relays
from host_tests.rigs.built import await_answer
from host_tests.rigs.plugged_in import over_rs485, until_restarted
from utach_tools.config.parse import settings_from
from utach_tools.virtual.wiring import Wiring

_COMMIT = "3d95d29"
_ROOT = Path(__file__).parents[2]
_SETTINGS_COUNT = 86
_BUILT_IN = "[serial]\nbaud = 115200\n[input]\nrated_hz = 400\ngate_ms = 20\n"
_STORED = ("input.pulses_per_rev=8", "relays.j6.setpoint=110%", "relays.j7.on_delay_ms=70000")
_HZ = 450  # 112.5 %, so J6 closes only on the stored setpoint
OLD, NEW = 100, 200
RPM = _HZ * 60 / 8


class OldRelease:
    def __init__(self, folder):
        """Unpack it there, or skip the test."""
        archive = ["git", "archive", "--format=zip", _COMMIT, "boards", "firmware", "tools"]
        try:
            packed = subprocess.run(archive, cwd=_ROOT, capture_output=True, check=True).stdout
        except (OSError, subprocess.CalledProcessError):
            pytest.skip(f"release 0.1.0 is commit {_COMMIT}, which needs git and a full clone")
        zipfile.ZipFile(io.BytesIO(packed)).extractall(folder)
        self._folder = folder
        self.boards = folder / "boards"
        paths = os.pathsep.join(str(folder / name) for name in ("firmware", "tools"))
        self.environment = os.environ | {"PYTHONPATH": paths}

    def unit(self, board_class, board, by_flash=False):
        """Return a rig whose unit this release has installed and set up, on a turning shaft.

        Without `by_flash` the build is put straight into the board's flash, which is quicker.
        """
        config, out = self._folder / "unit.toml", self._folder / board
        config.write_text(_BUILT_IN)
        wiring = Wiring()
        wiring.rs485.format = line_format(settings_from({"serial.baud": 115200}))
        wiring.square.turn(0, _HZ)
        if by_flash:
            rig = Rig(board_class(None, wiring, console=True))
            rig.run(0.5)
            done = until_restarted(rig, "flash", "--config", config, environment=self.environment)
            assert "utach 0.1.0 is installed" in done.output, done.errors
        else:
            build = ["-m", "utach_tools", "build", "--board", board, "--config", config]
            subprocess.run([sys.executable, *build, "--out", out], env=self.environment, check=True)
            rig = Rig(board_class(out, wiring, console=True))
        await_answer(rig)
        done = over_rs485(rig, "config", "set", *_STORED, environment=self.environment)
        assert done.status == 0, done.errors
        assert_guarding(rig, release=OLD)
        return rig


def assert_guarding(rig, release):
    """`release` is as the firmware register gives it."""
    await_answer(rig)
    rig.run(0.01)  # it asks again after 2 ms, so the reply to its last request may be still to come
    rig.run_to(lambda: rig.relays == relays(5, 6), 0.3)
    assert (rig.live().firmware, rig.live().faults) == (release, 0)


def old_settings(rig):
    """Return the registers of every setting that release 0.1.0 has."""
    half = _SETTINGS_COUNT  # of the registers, as one request cannot take all
    return rig.read(0x1100, half) + rig.read(0x1100 + half, half)
