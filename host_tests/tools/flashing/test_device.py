import os

import pytest
import serial

from utach_tools.errors import UtachError
from utach_tools.flashing import device


def test_a_missing_a_busy_and_a_silent_port_each_get_their_advice(tmp_path, monkeypatch):
    def advice(port):
        with pytest.raises(UtachError) as caught, device.stopped_board(port):
            pass
        return str(caught.value)

    monkeypatch.setattr(device, "_ANSWER_WITHIN_S", 0.05)
    ours, theirs = os.openpty()
    try:
        assert "no serial port" in advice(str(tmp_path / "absent"))
        with serial.Serial(os.ttyname(theirs), exclusive=True):
            assert "busy" in advice(os.ttyname(theirs))
        assert "does not answer" in advice(os.ttyname(theirs))
    finally:
        os.close(ours)
        os.close(theirs)
