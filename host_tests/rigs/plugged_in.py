"""Runs the real `utach` command on an emulated board's USB port, or on its RS485 terminals."""

import os
import subprocess
import sys
import tempfile
import time
from typing import NamedTuple

from host_tests.chips.terminal import serve_console

_BACKUPS = tempfile.TemporaryDirectory()  # for `utach flash`, in place of the user's own folder
_JOB_DONE = b"\x04\x04>"  # from the raw REPL
_REQUESTS_WITHIN_S = 5  # these limits are in the board's time
_FLASH_WITHIN_S = 60
_RESTART_WITHIN_NS = 300_000_000
# The command's waits are in the PC's time, and the emulated board's passes many times slower.
_UTACH_WITH_SLOW_CLOCK = """
import runpy, time
monotonic = time.monotonic
time.monotonic = lambda *_: monotonic() / 20  # pyserial calls it as a method
runpy.run_module("utach_tools", run_name="__main__")
"""


class Outcome(NamedTuple):
    status: int
    output: str
    errors: str


class _UsbCable:
    """The board's time stands still while it waits for the command, which spares the host."""

    def __init__(self, board, within_s):
        self._board = board
        self._end_ns = board.now_ns + within_s * 1e9
        self.console_output = board.console_output
        self.typed_bytes = 0
        self._answer_from = 0

    @property
    def now_ns(self):
        return self._board.now_ns

    def type(self, data):
        self.typed_bytes += len(data)
        self._answer_from = len(self.console_output)
        self._send(data)

    def run_until(self, time_ns):
        assert time_ns < self._end_ns, f"the command hangs\n{self._board.console_output[-500:]}"
        if not self.typed_bytes or self.console_output.endswith(_JOB_DONE, self._answer_from):
            time.sleep(0.002)
        else:
            self._board.run_until(time_ns)

    def _send(self, data):
        self._board.type(data)


class _Rs485Adapter(_UsbCable):
    def __init__(self, board):
        super().__init__(board, _REQUESTS_WITHIN_S)
        self.console_output = bytearray()
        self._line = board.wiring.rs485
        self._heard = len(self._line.from_unit)

    def run_until(self, time_ns):
        super().run_until(time_ns)
        for sent in self._line.from_unit[self._heard :]:
            if sent.driver_off_ns and sent.driver_off_ns <= self.now_ns:
                self.console_output += sent.data
                self._heard += 1

    def _send(self, data):
        self._line.send(self.now_ns + self._line.format.t35_ns, data)


def _run(cable, arguments, environment, is_pulled=lambda: False):
    started = []
    environment = (environment or os.environ) | {"XDG_STATE_HOME": _BACKUPS.name}

    def start(port):
        command = [sys.executable, "-c", _UTACH_WITH_SLOW_CLOCK, *map(str, arguments)]
        command += ["--port", port]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        started.append(subprocess.Popen(command, env=environment, text=True, **pipes))

    try:
        serve_console(cable, start, lambda: is_pulled() or started[0].poll() is not None)
        output, errors = started[0].communicate(timeout=120)
    finally:
        started[0].kill()
    return Outcome(started[0].returncode, output, errors)


def over_usb(rig, *arguments):
    return _run(_UsbCable(rig.board, _REQUESTS_WITHIN_S), (*arguments, "--timeout", 60), None)


def over_rs485(rig, *arguments, environment=None):
    options = ("--baud", rig.line.format.baud, "--address", rig.address, "--timeout", 60)
    return _run(_Rs485Adapter(rig.board), arguments + options, environment)


def until_restarted(rig, *arguments, environment=None):
    """Run a command that stops the unit, and the board until that command has restarted it."""
    resets = rig.board.resets
    outcome = _run(_UsbCable(rig.board, _FLASH_WITHIN_S), arguments, environment)
    end_ns = rig.now_ns + _RESTART_WITHIN_NS
    while rig.board.resets == resets and rig.now_ns < end_ns:
        rig.run(0.01)
    said = rig.board.console_output[-300:]
    assert rig.board.resets == resets + 1, f"not exactly one restart\n{outcome}\n{said}"
    return outcome


def with_cable_pulled(rig, after_bytes, *arguments):
    """The cable is the board's power too."""
    cable = _UsbCable(rig.board, _FLASH_WITHIN_S)
    outcome = _run(cable, arguments, None, lambda: cable.typed_bytes > after_bytes)
    rig.board.power_cycle()
    return outcome
