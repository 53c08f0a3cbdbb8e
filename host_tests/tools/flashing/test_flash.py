"""`utach flash` against a model of a board. The emulated tests use real mpremote."""

from array import array
from contextlib import nullcontext
from types import SimpleNamespace

import pytest

from host_tests.rigs.board_files import PICO, saved
from host_tests.tools.flashing.model_board import ModelBoard
from utach import schema, status
from utach.storage import record
from utach_tools.build.board_file import load_board
from utach_tools.build.contents import with_contents
from utach_tools.build.firmware import board_files
from utach_tools.config.parse import settings_from
from utach_tools.errors import UtachError
from utach_tools.flashing import bootsel, finding
from utach_tools.flashing import flash as flashing

OLD = with_contents({"main.py": b"run()\n", "utach_board.mpy": b"a", "utach/boot.mpy": b"1"})
PICO_W = "Raspberry Pi Pico W with RP2040"
# The standard wiring, as release 0.1.0 left it on a Pico.
OLD_WIRING = {
    name: pin for name, pin in load_board("pico").items() if name not in ("MODEL", "TEST_SIGNAL")
}


@pytest.fixture
def board(monkeypatch):
    board = ModelBoard(OLD)
    monkeypatch.setattr(flashing, "stopped_board", lambda port: nullcontext(board))
    return board


def said(board):
    return "\n".join(board.lines)


def test_an_upgrade_keeps_the_wiring_and_built_in_settings_unless_told(board):
    wiring = {**load_board("pico"), "HEARTBEAT_LED": 22}
    board.in_force = settings_from({"profile": "zxd-a"})
    board.modules = {"utach_board": wiring, "utach_config": {"SETTINGS": tuple(board.in_force)}}
    flashing.flash(None, "port", None, board)
    assert board.stored == board_files(wiring, board.in_force)
    flashing.flash("pico", "port", list(schema.DEFAULTS), board)
    assert board.stored == board_files(load_board("pico"), schema.DEFAULTS)
    assert "override --config (profile = zxd-a, input.zero_below_hz = 0.02)" in said(board)


def test_an_upgraded_unit_gets_no_test_signal_on_a_pin_that_was_free(board):
    board.modules = {"utach_board": OLD_WIRING}
    flashing.flash(None, "port", None, board)
    wiring = {**load_board("pico"), "MODEL": None, "TEST_SIGNAL": None}
    assert board.stored == board_files(wiring, None)
    assert "test signal" not in said(board)


def test_a_pyboard_is_recognised_and_gets_its_own_port_and_no_drive(board):
    board.implementation[1:] = "PYBv1.1 with STM32F405RG", 0x1F06
    flashing.flash(None, "port", None, board)
    assert b'usb_mode("VCP")' in board.stored.pop("boot.py")
    assert board.stored == board_files(load_board("pyboard"), None)


@pytest.mark.parametrize("name", [None, "pico", "pico-w"])
def test_a_pico_w_is_recognised_and_its_radios_pins_are_left_alone(board, name):
    board.implementation[1] = PICO_W
    flashing.flash(name, "port", None, board)
    assert board.stored == board_files(load_board("pico-w"), None)


def test_wiring_on_the_radios_pins_is_refused_on_a_pico_w(board, tmp_path):
    board.implementation[1] = PICO_W
    with pytest.raises(UtachError, match=r"SINE_INPUT cannot be 29.*radio"):
        flashing.flash(saved(tmp_path, PICO + "SINE_INPUT = 29"), "port", None, board)
    assert board.stored == OLD


@pytest.mark.parametrize(
    ("implementation", "cause"),
    [
        ([(1, 24, 1, ""), "Raspberry Pi Pico with RP2040", 0x1306], "1.24.1 cannot load"),
        ([(1, 17, 0), 0, 0], "1.17.0 cannot load"),
        ([(2, 0, 0, ""), "Raspberry Pi Pico with RP2040", 0x1007], "2.0.0 cannot load"),
        ([(1, 25, 0, ""), "Raspberry Pi Pico2 with RP2350", 0x1F06], "Pico 2 is not supported"),
        ([(1, 24, 0, ""), "Raspberry Pi Pico2 with RP2350", 0x1F06], "Pico 2 is not supported"),
        ([(1, 25, 0, ""), "Generic ESP32 module with ESP32", 0x2B06], "not supported"),
        ([(1, 25, 0, ""), "PYBv1.1 with STM32F405RG", 0x1F06], "use --board pyboard"),
    ],
)
def test_an_unsuitable_board_is_refused_untouched(board, implementation, cause):
    board.implementation = implementation
    with pytest.raises(UtachError, match=cause):
        flashing.flash("pico", "port", None, board)
    assert board.stored == OLD


def stored(sequence, settings):
    return record.encode(sequence, array("i", settings_from(settings)))


def test_stored_settings_that_need_a_removed_part_stop_the_upgrade_until_reset(board, tmp_path):
    without_sine = saved(tmp_path, PICO + "SINE_INPUT = None")
    board.records = [stored(8, {"input.mode": "sine"}), stored(7, {})]
    with pytest.raises(UtachError, match=r"input.mode.*no SINE_INPUT.*--reset-settings.*is back"):
        flashing.flash(without_sine, "port", None, board)
    assert board.stored == OLD
    flashing.flash(without_sine, "port", None, board, reset_settings=True)
    assert board.records == [None, None]
    assert board.stored == board_files(load_board(without_sine), None)


@pytest.mark.parametrize("records", [[None, None], [stored(1, {}), None]], ids=["none", "stored"])
def test_firmware_that_does_not_start_is_taken_off_again(board, records):
    board.start_error, board.records = "MemoryError", records
    with pytest.raises(UtachError, match=r"does not start.*MemoryError.*is back") as caught:
        flashing.flash(None, "port", None, board)
    assert ("--reset-settings" in str(caught.value)) == any(records)
    assert board.stored == OLD


def test_a_store_that_cannot_be_read_is_told(board):
    board.records, board.faults = None, status.FAULT_STORE_UNREADABLE
    flashing.flash(None, "port", None, board)
    assert "WARNING: the stored settings cannot be read" in said(board)


@pytest.fixture
def drive(tmp_path, monkeypatch):
    """A BOOTSEL drive, which comes back as the port "new" once it has been given a file."""
    drive = tmp_path / "RPI-RP2"
    drive.mkdir()
    (drive / "INFO_UF2.TXT").write_text("Model: Raspberry Pi RP2\nBoard-ID: RPI-RP2\n")
    for model, variable in (("pico", "UTACH_MICROPYTHON"), ("pico-w", "UTACH_MICROPYTHON_PICO_W")):
        (tmp_path / model).write_text(f"the image of the {model}")
        monkeypatch.setenv(variable, str(tmp_path / model))

    def comports():
        ports = [SimpleNamespace(device="adapter", vid=0x0403, pid=0x6001)]
        ports += [SimpleNamespace(device="another unit", vid=0x2E8A, pid=5)]
        return ports + [
            SimpleNamespace(device="new", vid=0x2E8A, pid=5) for _ in drive.glob("*.uf2")
        ]

    monkeypatch.setattr(finding.list_ports, "comports", comports)
    monkeypatch.setattr(finding, "bootsel_drives", lambda: [str(drive)])
    monkeypatch.setattr(bootsel, "read_pages", lambda image, model: {})
    monkeypatch.setattr(bootsel, "_LOOK_EVERY_S", 0.01)
    return drive


@pytest.mark.parametrize(
    ("told", "answer", "model"),
    [("pico", None, "pico"), ("pico-w", None, "pico-w"), (None, "pico-w", "pico-w")],
)
def test_a_pico_in_bootsel_mode_gets_its_own_micropython_first(board, drive, told, answer, model):
    board.answer = answer
    if model == "pico-w":
        board.implementation[1] = PICO_W
    with pytest.raises(UtachError, match="several boards"):
        flashing.flash(told, None, None, board)
    flashing.flash(told, str(drive), None, board)
    assert (drive / "micropython.uf2").read_text() == f"the image of the {model}"
    assert " on new." in board.lines[1]
    assert board.stored == board_files(load_board(model), None)


def test_a_bootsel_install_never_guesses_the_board(board, drive, tmp_path):
    for name, advice in (
        (None, "--board pico or --board pico-w"),
        (saved(tmp_path, PICO + "del MODEL"), "set MODEL"),
        ("pyboard", "for a pyboard"),
    ):
        with pytest.raises(UtachError, match=advice):
            flashing.flash(name, str(drive), None, board)
    (drive / "INFO_UF2.TXT").write_text("Model: Raspberry Pi RP2350\nBoard-ID: RP2350\n")
    with pytest.raises(UtachError, match="Pico 2 is not supported"):
        flashing.flash("pico", str(drive), None, board)
    assert list(drive.glob("*.uf2")) == []
