"""The pyboard's board file, and the port's share-out of the chip."""

import sys
from collections import defaultdict
from pathlib import Path

import pytest

from host_tests.chips.stm32.board import ModelledPyboard
from host_tests.chips.stm32.chip import Chip
from host_tests.chips.stm32.dma import Dma
from host_tests.chips.stm32.pads import Pad
from host_tests.rigs.analog import with_sine
from host_tests.rigs.bench import relays
from utach_tools.build.board_file import checked_board, load_board
from utach_tools.errors import UtachError

PYBOARD = dict(load_board("pyboard"))
USERS = {"adc", "capture", "gpio", "i2c", "line", "system", "test_signal"}


def test_no_two_parts_of_the_port_share_a_pin_a_peripheral_or_a_dma_stream(monkeypatch):
    users = defaultdict(set)

    def spy(owner, method, resource):
        original = getattr(owner, method)

        def noting(self, *arguments):
            frame = sys._getframe()
            while frame and not (
                "ports" in (path := Path(frame.f_code.co_filename)).parts and path.stem in USERS
            ):
                frame = frame.f_back
            if frame:
                users[resource(self, *arguments)].add(path.stem)
            return original(self, *arguments)

        monkeypatch.setattr(owner, method, noting)

    def register(chip, address, _):
        part, name, _ = chip._register(address)
        return f"{part.name} {name[:2]}" if isinstance(part, Dma) else part.name

    spy(Chip, "write", register)
    spy(Pad, "configure", lambda pad, *_: pad.chip_name)
    rig = with_sine(50, "both", make_board=ModelledPyboard)
    rig.read(0x14)
    rig.board.interrupt()
    rig.board.interpreter.load("utach.ports.stm32.test_signal").TestSignal(rig.board.pins)
    shared = {name for name, parts in users.items() if len(parts) > 1}
    assert shared == {"RCC", "DMA1 LI", "DMA1 HI"} & shared, "only clocks and flags are common"
    timers = {name: parts for name, parts in users.items() if name.startswith("TIM")}
    assert (len(timers), set().union(*users.values())) == (7, USERS)


def test_other_pins_that_the_board_file_allows_work():
    changes = {"INPUT_A": "Y1", "INPUT_B": "Y2", "SINE_INPUT": "Y11", "CURRENT_INPUT": "X6"}
    changes["RELAYS"] = ("X7", "X8", "X11", "X12", "X19", "X20", "X21")
    pins = checked_board(PYBOARD | changes, "mine.py")
    for mode, square_hz in (("sine", 0), ("square", 50)):
        rig = with_sine(
            50, mode, None, square_hz, lambda values, wiring: ModelledPyboard(values, wiring, pins)
        )
        rig.run(0.22)
        assert (rig.hz(), rig.relays) == (pytest.approx(50, rel=2e-4), relays(5))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"HEARTBEAT_LED": "Y4"}, "pin Y4 is used twice, by RELAYS and HEARTBEAT_LED"),
        ({"HEARTBEAT_LED": "X13"}, "HEARTBEAT_LED cannot be 'X13'"),
        ({"HEARTBEAT_LED": 25}, "give it the form of 'LED_GREEN'"),
        ({"INPUT_A": "X6"}, "choose from 'X7', 'Y1'"),
        ({"RS485_TX": "X9"}, "choose from 'X3'"),
        ({"SINE_INPUT": "X9"}, "SINE_INPUT cannot be 'X9'"),
        ({"RELAYS": ("X10", *PYBOARD["RELAYS"][1:])}, "X10 has a pull-up"),
    ],
)
def test_wiring_that_cannot_work_is_refused(changes, cause):
    with pytest.raises(UtachError, match=cause):
        checked_board(PYBOARD | changes, "mine.py")


def test_a_board_file_saved_as_utf_16_gets_advice(tmp_path):
    (tmp_path / "mine.py").write_text('PORT = "stm32"', encoding="utf-16")
    with pytest.raises(UtachError, match="save it as UTF-8"):
        load_board(str(tmp_path / "mine.py"))
