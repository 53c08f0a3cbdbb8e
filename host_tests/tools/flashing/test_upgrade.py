"""Replacing files on a model of the board, with every way that it can fail."""

import pytest

from host_tests.tools.flashing.model_board import ModelBoard
from utach_tools.build.contents import with_contents
from utach_tools.errors import UtachError
from utach_tools.flashing.own_files import hide_drive
from utach_tools.flashing.upgrade import restore, resume, upgrade

OTHERS = {"utach-settings.0": b"stored", "utach-settings.1": b"older", "boot.py": b"mine"}
OLD = with_contents(
    {
        "main.py": b"run()\n",
        "utach_board.mpy": b"a",
        "utach/boot.mpy": b"1" * 58_000,
        "utach/x/y.mpy": b"2",
    }
)
NEW = with_contents(
    {
        "main.py": b"run()\n",
        "utach_board.mpy": b"b",
        "utach_config.mpy": b"c",
        "utach/boot.mpy": b"3" * 85_000,
        "utach/z/y.mpy": b"4",
    }
)


def pyboard(files, steps=1000):
    board = ModelBoard(files, steps)
    board.room_bytes = 95_000  # too little for both builds
    return board


def flash(board, try_out=lambda: None):
    upgrade(board, NEW, board, try_out)


def refuse():
    raise UtachError("it does not start")


def test_an_upgrade_removes_an_older_releases_files_and_keeps_all_others(backups):
    board = pyboard(OLD | OTHERS)
    flash(board)
    assert board.stored == NEW | OTHERS
    assert board.folders == {"utach", "utach/z"}
    assert list(backups.iterdir()) == []


def cut_upgrades(try_out=lambda: None):
    """Yield a board and its error for each step at which the cable can be pulled."""
    for steps in range(1000):
        board = pyboard(OLD | OTHERS, steps)
        try:
            flash(board, try_out)
        except (OSError, UtachError) as error:
            if board.steps < 0:
                board.steps = 1000
                yield board, str(error)
                continue
        assert steps > 20
        return


def is_whole(board):
    files = {name: board.stored[name] for name in board.stored if not name.startswith("utach.")}
    return files in (OLD | OTHERS, NEW | OTHERS)


def test_an_upgrade_cut_at_any_step_starts_no_mixture_and_can_be_repeated():
    for board, _ in cut_upgrades():
        assert "main.py" not in board.stored or is_whole(board)
        assert board.stored["utach_board.mpy"] in (b"a", b"b")
        flash(board)
        assert board.stored == NEW | OTHERS


@pytest.mark.parametrize("try_out", [lambda: None, refuse], ids=["upgrade", "putting back"])
def test_a_cut_that_stops_the_unit_gives_advice_that_brings_the_old_firmware_back(try_out):
    for board, error in cut_upgrades(try_out):
        if not is_whole(board):
            assert "utach flash --restore" in error
            restore(board, board)
            assert board.stored == OLD | OTHERS


def test_a_second_failure_still_goes_back_to_the_firmware_from_before_the_first():
    for board, _ in cut_upgrades():
        if not is_whole(board):
            with pytest.raises(UtachError, match="old firmware is back"):
                flash(board, refuse)
            assert board.stored == OLD | OTHERS


def erased(files):
    return {name: b"\xff" * len(content) for name, content in files.items()}


def formatted(files):
    return {"main.py": b"# main.py -- put your code here!\r\n"}


@pytest.mark.parametrize("damaged", [erased, formatted])
def test_a_power_cut_that_destroys_a_pyboards_files_loses_neither_firmware_nor_wiring(damaged):
    board = next(board for board, _ in cut_upgrades() if not is_whole(board))
    board.stored = damaged(board.stored)
    resume(board, board)
    assert (board.stored["utach_board.mpy"], board.stored["boot.py"]) == (b"a", b"mine")
    restore(board, board)
    assert OLD.items() <= board.stored.items()


def test_a_backup_is_not_used_once_another_pc_has_finished_the_upgrade():
    board = next(board for board, _ in cut_upgrades() if not is_whole(board))
    board.stored = dict(NEW)
    resume(board, board)
    assert board.stored == NEW


def test_a_copy_goes_back_only_to_its_own_board():
    next(board for board, _ in cut_upgrades() if not is_whole(board))
    other = pyboard(OTHERS)
    with pytest.raises(UtachError, match="no copy of this board's"):
        restore(other, other)
    assert other.stored == OTHERS


def press_ctrl_c():
    raise KeyboardInterrupt


@pytest.mark.parametrize(
    ("try_out", "own", "cause"),
    [
        (refuse, {}, "it does not start"),
        (press_ctrl_c, {}, "interrupted"),
        (lambda: None, {"log.txt": bytes(20_000)}, "is full"),
    ],
)
def test_a_failed_upgrade_puts_the_old_firmware_back(try_out, own, cause, backups):
    board = pyboard(OLD | OTHERS | own)
    with pytest.raises(UtachError, match=f"{cause}. The old firmware is back"):
        flash(board, try_out)
    assert board.stored == OLD | OTHERS | own
    assert list(backups.iterdir()) == []


def test_a_file_that_arrives_damaged_is_never_started():
    board = pyboard(OLD)
    write = board.write
    board.write = lambda path, content, written: write(
        path, content.replace(b"3" * 9, b"?"), written
    )
    with pytest.raises(UtachError, match=r"arrived damaged.*old firmware is back"):
        flash(board)
    assert board.stored == OLD


def test_nothing_is_replaced_if_the_pc_cannot_keep_a_copy(backups):
    backups.write_text("a file, where the folder should be")
    board = pyboard(OLD)
    with pytest.raises(UtachError, match="cannot keep a copy"):
        flash(board)
    assert board.stored == OLD


def test_the_users_own_main_and_board_source_are_set_aside_once():
    own = {"main.py": b"blink", "main.py.bak": b"older", "utach_board.py": b"pins"}
    spares = {"main.py.bak": b"older", "main.py.bak1": b"blink", "utach_board.py.bak": b"pins"}
    board = pyboard(own)
    with pytest.raises(UtachError):
        flash(board, refuse)
    assert board.stored == own | spares
    flash(board)
    assert board.stored == NEW | spares


@pytest.mark.parametrize("boot", [None, b"# a note\r\nimport machine\r\nimport pyb\r\n#pyb.main()"])
def test_a_pyboards_drive_is_hidden_once_and_comments_in_boot_py_stay(boot):
    board = pyboard({"boot.py": boot} if boot else {})
    hide_drive(board, board)
    hide_drive(board, board)
    assert board.stored["boot.py"].startswith(boot or b"")
    assert board.stored["boot.py"].count(b'\npyb.usb_mode("VCP")') == 1
    assert len(board.lines) == 1


@pytest.mark.parametrize(
    ("line", "warnings"),
    [(b"pyb.LED(2).on()", 1), (b"pyb.usb_mode('VCP+MSC')", 1), (b"pyb.usb_mode('VCP')", 0)],
)
def test_the_owners_boot_py_is_left_alone(line, warnings):
    board = pyboard({"boot.py": b"import pyb\n" + line})
    hide_drive(board, board)
    assert board.stored == {"boot.py": b"import pyb\n" + line}
    assert sum("WARNING" in said for said in board.lines) == warnings
