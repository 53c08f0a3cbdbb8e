import runpy

import pytest

from host_tests.rigs.board_files import BARE, PARTIAL, PICO, saved
from host_tests.rigs.old_release import OldRelease
from utach import schema
from utach_tools.build.board_file import check_limits, checked_board, load_board, warnings_for
from utach_tools.build.firmware import build
from utach_tools.config.parse import settings_from
from utach_tools.errors import UtachError


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (PICO.replace("INPUT_B", "INPUTB"), "lacks INPUT_B"),
        (PICO + "HEARTBEAT_LED = 9", "pin 9 is used twice, by RELAYS and HEARTBEAT_LED"),
        (PICO + "SELF_TEST_OUTPUTS = (14, 15)", "pin 14 is used twice"),
        (PICO + "SELF_TEST_OUTPUTS = (15, 17)", r"\(15, 16\)"),
        (PICO + "KEYS = (18, 19)", "KEYS cannot be"),
        (PICO + "INPUT_A = 30", "0 to 29"),
        (PICO + "SINE_INPUT = 22", "26, 27, 28, 29"),
        (PICO + "RS485_RX = 7", "1, 13, 17, 29"),
        (PICO + "STORE = 'sd'", "'flash', 'eeprom'"),
        (PICO + "PORT = 'esp32'", "set PORT"),
        (PICO + "RELAYS = (", "SyntaxError"),
        (PICO.replace("RELAYS", "RELAY"), "lacks RELAYS, but has RELAY"),
        (PICO.replace("RELAYS", "relays"), "lacks RELAYS, but has relays"),
        (PICO + "del INPUT_A", "lacks INPUT_A"),
        (PICO + "INPUT_A = None", "INPUT_A cannot be None"),
        (PICO + "RELAYS = (8)", "RELAYS cannot be 8"),
        (PICO + "RELAYS = range(7, 15)", "RELAYS cannot be"),
        (PICO + "RS485_RX = None", "RS485_TX needs RS485_RX"),
        (PICO + "I2C_BUS = None", "I2C_SDA needs I2C_BUS"),
        (PICO + "I2C_SDA = I2C_SCL = None; STORE = 'eeprom'", "without I2C"),
        (PICO + "MODEL = 'pico-w'", "HEARTBEAT_LED cannot be 25.*radio"),
        (PICO + "MODEL = 'pico2'", "'pico', 'pico-w'"),
        (PICO + "HEARTBEAT_LED = 23", "power supply"),
    ],
    ids=range(23),
)
def test_a_faulty_board_file_is_refused_and_nothing_is_written(tmp_path, text, cause):
    (tmp_path / "mine.py").write_text(text)
    with pytest.raises(UtachError, match=cause):
        build(str(tmp_path / "mine.py"), tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("name", PARTIAL)
def test_a_board_with_fewer_parts_builds(tmp_path, name):
    files = build(saved(tmp_path, PARTIAL[name]), tmp_path / "out", schema.DEFAULTS)
    assert (tmp_path / "out/utach_board.mpy").read_bytes() == files["utach_board.mpy"]


def test_a_line_that_is_dropped_means_the_same_as_none(tmp_path):
    nones = {name: None for name in load_board("pico")} | {"RS485_ENABLE": 6, "I2C_BUS": 0}
    spelt_out = checked_board(nones | {"PORT": "rp2", "INPUT_A": 2, "STORE": "flash"}, "mine.py")
    assert load_board(saved(tmp_path, BARE)) == spelt_out


@pytest.mark.parametrize(
    ("part", "key", "value"),
    [
        ("SINE_INPUT", "input.mode", "sine"),
        ("SINE_INPUT", "input.mode", "both"),
        ("CURRENT_INPUT", "profile", "ct03"),
        ("INPUT_B", "input.require_quadrature", True),
    ],
)
def test_a_setting_that_needs_an_absent_part_is_refused_with_the_reason(part, key, value):
    values = settings_from({key: value})
    check_limits(load_board("pico"), values)
    with pytest.raises(UtachError, match=f"{key} cannot be .*has no {part}"):
        check_limits(checked_board(load_board("pico") | {part: None}, "mine.py"), values)


def test_relays_that_are_in_use_but_have_no_pin_are_named():
    board = checked_board(load_board("pico") | {"RELAYS": (8, None, 9, 10, 11)}, "mine.py")
    (warning,) = warnings_for(board, settings_from({"relays.j7.mode": "off"}))
    assert "no pin for J2, J6:" in warning
    assert warnings_for(load_board("pico"), schema.DEFAULTS) == []


@pytest.mark.parametrize("name", ["pico2", "pico-2", "Pico 2 W", "pico2-w"])
def test_a_pico_2_is_refused_by_name(name):
    with pytest.raises(UtachError, match="Pico 2 is not supported"):
        load_board(name)


def test_the_board_files_of_release_0_1_0_build_and_mean_the_same(tmp_path):
    for path in OldRelease(tmp_path / "old").boards.glob("*.py"):
        assert build(str(path), tmp_path / path.stem)
        names = {name: pin for name, pin in runpy.run_path(path).items() if name.isupper()}
        wiring = load_board(str(path))
        assert {name: pin for name, pin in wiring.items() if pin is not None} == names
    assert {path.name for path in tmp_path.iterdir()} == {"old", "pico", "pyboard"}
