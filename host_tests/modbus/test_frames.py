import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from host_tests.modbus import play_frames

TABLE = Path(__file__).with_name("frames.tsv")
FIRMWARE = Path(__file__).parents[2] / "firmware"
ROWS = list(play_frames.rows(TABLE))
each_row = pytest.mark.parametrize("number", range(len(ROWS)), ids=[f"{r[0]} {r[4]}" for r in ROWS])


@pytest.fixture(scope="module")
def micropython_replies():
    micropython = shutil.which("micropython", path=Path(sys.executable).parent)
    if not micropython:
        pytest.skip("needs MicroPython for Unix, which pip has for x86-64 Linux only")
    run = subprocess.run(
        [micropython, play_frames.__file__, TABLE],
        env={"MICROPYPATH": str(FIRMWARE)},
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stdout + run.stderr
    return run.stdout.splitlines()


@each_row
def test_the_reply_is_the_originals_on_cpython(number):
    profile, given, request, reply, _ = ROWS[number]
    assert play_frames.play(profile, given, request) == reply


@each_row
def test_the_reply_is_the_originals_on_micropython(micropython_replies, number):
    assert micropython_replies[number] == ROWS[number][3]
