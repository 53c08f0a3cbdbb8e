"""`utach flash`: installs or upgrades the firmware, and keeps what was not asked to change."""

from collections.abc import Sequence
from pathlib import Path

from utach import __version__, schema
from utach_tools.build.board_file import (
    STANDARD_BOARDS,
    Board,
    check_limits,
    checked_board,
    load_board,
)
from utach_tools.build.firmware import board_files
from utach_tools.config.render import value_text
from utach_tools.errors import UtachError
from utach_tools.flashing import finding
from utach_tools.flashing.bootsel import install_micropython
from utach_tools.flashing.device import Device, identify, installed_names, stopped_board
from utach_tools.flashing.install import Report, install

_OVERRIDES_SHOWN = 3


def flash(
    board: str | None, port: str | None, values: Sequence[int] | None, report: Report
) -> None:
    """Without `board` or `values`, the wiring or built-in settings on the board stay."""
    wiring = None if board is None else load_board(board)
    if wiring and values:
        check_limits(wiring, values)  # before a running unit is stopped
    port = port or finding.only_board(finding.micropython_ports() + finding.bootsel_drives())
    if finding.bootsel_chip(port):
        if wiring and wiring["PORT"] != "rp2":
            raise UtachError(f"{port} is a Pico, which board {board} is not: change --board")
        report.say(f"Installing MicroPython on the Pico at {port}.")
        port = install_micropython(Path(port))
    with stopped_board(port) as device:
        chip_port, description = identify(device)
        report.say(f"Found {description} on {port}. Its relays are released until it restarts.")
        device.send("service.py")
        wiring = wiring or _present_wiring(device, chip_port, report)
        if wiring["PORT"] != chip_port:
            raise UtachError(
                f"the board file is for {wiring['PORT']}, and this is {description}: "
                f"use --board {STANDARD_BOARDS[chip_port]}"
            )
        built_in = values or _present_settings(device, report)
        in_force: list[int] = []
        files = board_files(wiring, built_in)
        install(
            device, files, report, lambda: in_force.extend(device.value_of("settings_in_force()"))
        )
    _tell_overrides(built_in or schema.DEFAULTS, in_force, values is not None, report)
    report.say(f"utach {__version__} is installed, and the unit is restarting.")


def _present_wiring(device: Device, chip_port: str, report: Report) -> Board:
    standard = load_board(STANDARD_BOARDS[chip_port])
    names = installed_names(device, "utach_board")
    if names is None or names == standard:
        return standard
    report.say("Keeping the board's own wiring; --board would replace it.")
    return checked_board(names, "give --board, as the wiring on the board does not fit")


def _present_settings(device: Device, report: Report) -> Sequence[int] | None:
    values: Sequence[int] | None = (installed_names(device, "utach_config") or {}).get("SETTINGS")
    if values:
        report.say("Keeping the board's built-in settings; --config would replace them.")
    return values


def _tell_overrides(
    built_in: Sequence[int], in_force: Sequence[int], were_given: bool, report: Report
) -> None:
    overrides = [
        f"{schema.key_of(index)} = {value_text(index, value)}"
        for index, (value, original) in enumerate(zip(in_force, built_in, strict=False))
        if value != original
    ]
    if len(overrides) > _OVERRIDES_SHOWN:
        overrides[_OVERRIDES_SHOWN:] = [f"{len(overrides) - _OVERRIDES_SHOWN} more"]
    if overrides and were_given:
        report.say(
            f"WARNING: stored settings override --config ({', '.join(overrides)}). "
            "To put the file in force, run utach config apply."
        )
    elif overrides:
        report.say(f"Kept the stored settings ({', '.join(overrides)}).")
