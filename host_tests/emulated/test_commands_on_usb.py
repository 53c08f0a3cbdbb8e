"""The commands find the emulated pyboard by its USB ID, and follow it through a reset."""

import json

import pytest

from host_tests.rigs.adapter import UsbCable
from host_tests.rigs.command_line import fails, succeeds
from host_tests.rigs.pyboard import needs_pyboard_image, pyboard, running_pyboard

pytestmark = needs_pyboard_image


class ConsoleCable(UsbCable):
    def __init__(self, monkeypatch, settings):
        def make_rig(settings, hz):
            return running_pyboard(settings, hz, pyboard(console=True))

        super().__init__(monkeypatch, settings, make_rig=make_rig)
        self._time.meanwhile = self.rig.run
        self._taken = 0

    def write(self, request):
        self._check_plug()
        self.requests.append(request)
        self.rig.board.type(request)

    def read(self, size):
        self._check_plug()
        self._time.sleep(0.005)
        data = bytes(self.rig.board.console_output[self._taken :][:size])
        self._taken += len(data)
        return data

    def reset_input_buffer(self):
        self._taken = len(self.rig.board.console_output)


def test_a_locked_unit_is_read_and_restarted_and_a_stopped_one_gets_no_request(monkeypatch):
    cable = ConsoleCable(monkeypatch, {"serial.address": 3, "serial.write_lock": True})
    assert json.loads(succeeds("read", "--json"))["frequency_hz"] == pytest.approx(50)
    assert succeeds("scan").startswith("address 3, 115200 8N1")
    assert succeeds("restart", "--timeout", 0.2) == "Restarted.\n"
    assert cable.rig.board.resets == 1

    cable.rig.board.type(b"\x03")
    cable.rig.run_to(lambda: cable.rig.board.console_output.endswith(b">>> "), 3, 0.05)
    cable.requests.clear()
    assert "waits at the MicroPython prompt" in fails("read", "--timeout", 0.02)
    assert cable.requests == [b"?"]
