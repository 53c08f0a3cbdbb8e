"""`utach flash`: installs or upgrades the firmware, and keeps what was not asked to change."""

from collections.abc import Sequence
from pathlib import Path

from utach import __version__, schema
from utach_tools.build.board_file import (
    Board,
    check_limits,
    checked_board,
    load_board,
    warnings_for,
)
from utach_tools.build.firmware import board_files
from utach_tools.build.pin_rules import pin_name, radio_problems
from utach_tools.config.render import changes
from utach_tools.errors import UtachError
from utach_tools.flashing import finding
from utach_tools.flashing.bootsel import install_micropython
from utach_tools.flashing.device import Device, Identity, identify, installed_names, stopped_board
from utach_tools.flashing.install import Report
from utach_tools.flashing.own_files import hide_drive
from utach_tools.flashing.trial import try_out
from utach_tools.flashing.upgrade import resume, upgrade

_OVERRIDES_SHOWN = 3


def flash(
    board: str | None,
    port: str | None,
    values: Sequence[int] | None,
    report: Report,
    reset_settings: bool = False,
) -> None:
    """Without `board` or `values`, the wiring or built-in settings on the board stay."""
    given = None if board is None else load_board(board)
    if given and values:
        check_limits(given, values)  # before a running unit is stopped
    port = finding.board_port(port, or_bootsel=True)
    if finding.bootsel_chip(port):
        port = install_micropython(Path(port), given, report)
    with stopped_board(port) as device:
        found = identify(device)
        report.say(
            f"Found {found.description} on {port}. Its relays are released until it restarts."
        )
        resume(device, report)
        device.send("service.py")
        wiring = _suited(given or _present_wiring(device, found, report), found, report)
        built_in = values or _present_settings(device, report)
        in_force: list[int] = []

        def before_start() -> None:
            in_force.extend(try_out(device, wiring, reset_settings, report))
            if found.port == "stm32":
                hide_drive(device, report)

        upgrade(device, board_files(wiring, built_in), report, before_start)
    _tell_overrides(built_in or (), in_force, values is not None, report)
    for warning in warnings_for(wiring, in_force):
        report.say(f"WARNING: {warning}.")
    if wiring.get("TEST_SIGNAL") is not None:
        report.say(
            f"For a first measurement, join {pin_name(wiring['TEST_SIGNAL'])} (a 50 Hz test "
            f"signal) to {pin_name(wiring['INPUT_A'])}, and run utach watch."
        )
    report.say(f"utach {__version__} is installed, and the unit is restarting.")


def _present_wiring(device: Device, found: Identity, report: Report) -> Board:
    standard = load_board(found.standard_board)
    names = installed_names(device, "utach_board")
    if names is None or names == standard:
        report.say(f"Using the standard wiring of the {found.standard_board}.")
        return standard
    report.say("Keeping the wiring that is on the board; --board would replace it.")
    return checked_board(names, "give --board, as the wiring on the board does not fit")


def _suited(wiring: Board, found: Identity, report: Report) -> Board:
    """Refuse wiring that is for another board."""
    advice = f"use --board {found.standard_board}, or a copy of that file"
    if wiring["PORT"] != found.port:
        raise UtachError(
            f"the board file is for {wiring['PORT']}, and this is {found.description}: {advice}"
        )
    if found.standard_board != "pico-w":
        return wiring
    if wiring["HEARTBEAT_LED"] == load_board("pico")["HEARTBEAT_LED"]:
        report.say("A Pico W has no LED on GP25, so the heartbeat is left out.")
        wiring = {**wiring, "HEARTBEAT_LED": None}
    for problem in radio_problems(wiring):
        raise UtachError(f"{problem}; {advice}")
    return {**wiring, "MODEL": "pico-w"}


def _present_settings(device: Device, report: Report) -> Sequence[int] | None:
    values: Sequence[int] | None = (installed_names(device, "utach_config") or {}).get("SETTINGS")
    if values:
        report.say("Keeping the board's built-in settings; --config would replace them.")
    return values


def _tell_overrides(
    built_in: Sequence[int], in_force: Sequence[int], were_given: bool, report: Report
) -> None:
    whole = [*built_in, *schema.DEFAULTS[len(built_in) :]]  # an older release has fewer
    overrides = [f"{key} = {value}" for key, _, value in changes(whole, in_force)]
    if len(overrides) > _OVERRIDES_SHOWN:
        overrides[_OVERRIDES_SHOWN:] = [f"{len(overrides) - _OVERRIDES_SHOWN} more"]
    if overrides and were_given:
        report.say(
            f"WARNING: stored settings override --config ({', '.join(overrides)}). "
            "To put the file in force, run utach config apply."
        )
    elif overrides:
        report.say(f"Kept the stored settings ({', '.join(overrides)}).")
