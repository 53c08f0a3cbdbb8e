"""The commands that make the firmware and reach a board over USB."""

from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from utach_tools.cli.virtual import Config

if TYPE_CHECKING:
    from utach_tools.flashing.device import Device

_BOARD_HELP = "pico, pico-w, pyboard, or the path of your own board file."
UsbPort = Annotated[
    str | None,
    typer.Option(
        "--port",
        metavar="PORT",
        help="The board's USB port. Default: UTACH_PORT, or the only board.",
    ),
]


def _built_in(config: Path | None) -> list[int] | None:
    from utach_tools.config.file import load_settings

    return None if config is None else load_settings(config)


def _stopped_board(port: str | None) -> AbstractContextManager["Device"]:
    from utach_tools.flashing.device import stopped_board
    from utach_tools.flashing.finding import board_port

    return stopped_board(board_port(port))


def build(
    board: Annotated[str, typer.Option("--board", metavar="BOARD", help=_BOARD_HELP)],
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="A new or empty folder, or an earlier build."),
    ] = None,
    config: Config = None,
    uf2: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="One file to drag onto a Pico. Dragging it erases stored settings.",
        ),
    ] = None,
) -> None:
    """Compile the firmware into a folder of the board's files, or into one UF2 file."""
    from utach import schema
    from utach_tools.build.board_file import load_board, warnings_for
    from utach_tools.build.firmware import build
    from utach_tools.build.output import uf2_model

    if not (out or uf2):
        raise typer.BadParameter("give --out DIR, or --uf2 FILE, or both.")
    values, wiring = _built_in(config), load_board(board)
    files = build(board, out, values, uf2)
    contents = f"{len(files)} files, {sum(map(len, files.values()))} bytes"
    if out:
        print(f"{out}: {contents}")
    if uf2:
        print(f"{uf2}: MicroPython for the {uf2_model(wiring)}, and {contents}")
    for warning in warnings_for(wiring, values or schema.DEFAULTS):
        print(f"WARNING: {warning}.")


def flash(
    board: Annotated[
        str | None,
        typer.Option(
            "--board", metavar="BOARD", help=f"{_BOARD_HELP} Default: as on the board already."
        ),
    ] = None,
    port: UsbPort = None,
    config: Config = None,
    reset_settings: Annotated[
        bool,
        typer.Option(
            "--reset-settings", help="Erase the stored settings, even if the unit does not start."
        ),
    ] = False,
    restore: Annotated[
        bool,
        typer.Option(
            "--restore", help="Put the old firmware back, after an upgrade was cut short."
        ),
    ] = False,
) -> None:
    """Install or upgrade the firmware over USB, and keep the stored settings."""
    from utach_tools.flashing import upgrade
    from utach_tools.flashing.flash import flash
    from utach_tools.flashing.progress import terminal_report

    if restore and (board or config or reset_settings):
        raise typer.BadParameter("--restore goes with no option but --port.")
    values = _built_in(config)
    with terminal_report() as report:
        if restore:
            with _stopped_board(port) as device:
                upgrade.restore(device, report)
            report.say("The old firmware is back, and is restarting.")
        else:
            flash(board, port, values, report, reset_settings)


def selftest(port: UsbPort = None) -> None:
    """Have the board measure its own test signal. Needs two jumpers (Pico: GP15-GP2, GP16-GP3)."""
    from utach_tools.flashing.selftest import require_passes, run_trials, table

    with _stopped_board(port) as device:
        trials, jumpers = run_trials(device)
    print(*table(trials), sep="\n")
    require_passes(trials, jumpers)


def unlock(port: UsbPort = None) -> None:
    """Lift serial.write_lock over USB, and restart the unit."""
    from utach_tools.flashing.unlock import unlock

    with _stopped_board(port) as device:
        was_locked = unlock(device)
    print("The write lock is lifted." if was_locked else "The unit was not locked.")


def register(app: typer.Typer) -> None:
    for command in (build, flash, selftest, unlock):
        app.command()(command)
