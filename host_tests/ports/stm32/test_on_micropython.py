import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from host_tests.chips.stm32.board import ModelledPyboard
from utach_tools.build import bundled


def test_what_the_loop_calls_works_as_native_code_with_the_heap_locked():
    micropython = shutil.which("micropython", path=Path(sys.executable).parent)
    if not micropython:
        pytest.skip("needs MicroPython for Unix, which pip has for x86-64 Linux only")
    board = ModelledPyboard()
    stm = dict(vars(board.interpreter.load("stm")))
    del stm["mem32"]
    run = subprocess.run(
        [micropython, Path(__file__).with_name("locked_heap.py")],
        input=json.dumps([stm, vars(board.pins)]),
        env={"MICROPYPATH": str(bundled.PACKAGE.parent)},
        capture_output=True,
        text=True,
        timeout=60,
    )
    assert run.returncode == 0, run.stdout + run.stderr
    assert json.loads(run.stdout) == [
        *(10_000, 2**30 - 5, -10_000),  # edges, stamp and steps after a stall, turning backwards
        *(3, 0x100),  # bytes received, and the last, which is damaged
        *(0, 7 * 80 + 9, 7),  # no room; the driver's eighths of a bit, and the bytes to send
        24,  # samples
        *(0x27 << 1, 1, -1),  # the I2C address, a success and a failure
    ]
