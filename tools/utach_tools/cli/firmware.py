"""The commands that make the firmware and reach a board over USB."""

from pathlib import Path
from typing import Annotated

import typer

from utach_tools.cli.virtual import Config

_BOARD_HELP = "pico, pyboard, or the path of your own board file."
UsbPort = Annotated[
    str | None,
    typer.Option("--port", metavar="PORT", help="The board's USB port. Default: the only board."),
]


def _built_in(config: Path | None) -> list[int] | None:
    from utach_tools.config.file import load_settings

    return None if config is None else load_settings(config)


def _usb_port(port: str | None) -> str:
    from utach_tools.flashing.finding import micropython_ports, only_board

    return port or only_board(micropython_ports())


def build(
    board: Annotated[str, typer.Option("--board", metavar="BOARD", help=_BOARD_HELP)],
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="A new or empty folder, or an earlier build.")
    ],
    config: Config = None,
    uf2: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Also write one file to drag onto a Pico. Dragging it erases stored settings.",
        ),
    ] = None,
) -> None:
    """Compile the firmware into a folder that is exactly the board's file system."""
    from utach_tools.build.firmware import build

    files = build(board, out, _built_in(config), uf2)
    print(f"{out}: {len(files)} files, {sum(map(len, files.values()))} bytes")
    if uf2:
        print(f"{uf2}: MicroPython and these files")


def flash(
    board: Annotated[
        str | None,
        typer.Option(
            "--board", metavar="BOARD", help=f"{_BOARD_HELP} Default: as on the board already."
        ),
    ] = None,
    port: UsbPort = None,
    config: Config = None,
) -> None:
    """Install or upgrade the firmware over USB, and keep the stored settings."""
    from utach_tools.flashing.flash import flash
    from utach_tools.flashing.progress import terminal_report

    values = _built_in(config)
    with terminal_report() as report:
        flash(board, port, values, report)


def selftest(port: UsbPort = None) -> None:
    """Have the board measure its own test signal. Needs two jumpers (Pico: GP15-GP2, GP16-GP3)."""
    from utach_tools.flashing.device import stopped_board
    from utach_tools.flashing.selftest import require_passes, run_trials, table

    with stopped_board(_usb_port(port)) as device:
        trials, jumpers = run_trials(device)
    print(*table(trials), sep="\n")
    require_passes(trials, jumpers)


def unlock(port: UsbPort = None) -> None:
    """Lift serial.write_lock over USB, and restart the unit."""
    from utach_tools.flashing.device import stopped_board
    from utach_tools.flashing.unlock import unlock

    with stopped_board(_usb_port(port)) as device:
        was_locked = unlock(device)
    print("The write lock is lifted." if was_locked else "The unit was not locked.")


def register(app: typer.Typer) -> None:
    for command in (build, flash, selftest, unlock):
        app.command()(command)
