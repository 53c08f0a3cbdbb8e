"""Reads a board file, and refuses wiring or settings that could not work on that board."""

import difflib
import importlib
import re
import runpy
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from utach import schema
from utach.ports import absent
from utach_tools.build import bundled
from utach_tools.build.pin_rules import pin_problems
from utach_tools.config.render import allowed_text, value_text
from utach_tools.errors import UtachError

Board = Mapping[str, Any]

STANDARD_BOARDS = {"rp2": "pico", "stm32": "pyboard"}
NO_RP2350 = "a Pico 2 is not supported, nor is any other board with an RP2350: use a Pico or Pico W"

_REQUIRED = ("PORT", "INPUT_A", "STORE")
_NEWER_THAN_0_1_0 = ("MODEL", "TEST_SIGNAL")
# The two pins of each bus, the names that it needs beside them, and those that it may have.
_BUSES = (
    (("RS485_TX", "RS485_RX"), ("RS485_UART",), ("RS485_ENABLE",)),
    (("I2C_SDA", "I2C_SCL"), ("I2C_BUS",), ()),
)


def load_board(name: str) -> Board:
    """Take the name of a board that ships with utach, or the path of a board file."""
    shipped = {path.stem: path for path in sorted(bundled.BOARDS.glob("*.py"))}
    path = shipped.get(name.lower(), Path(name))
    if path.is_file():
        return checked_board(_run(path), str(path))
    if re.fullmatch(r"pico.?2(.?w)?|rp2350", name, re.IGNORECASE):
        raise UtachError(NO_RP2350)
    raise UtachError(
        f"no board {name!r}: choose {', '.join(sorted(shipped))}, or name a board file"
    )


def checked_board(names: Board, origin: str) -> Board:
    """Return every name of the port's standard board, with None for each part that is left out."""
    port = names.get("PORT")
    if not isinstance(port, str) or port not in STANDARD_BOARDS:
        raise UtachError(f"{origin}: set PORT to {' or '.join(map(repr, STANDARD_BOARDS))}")
    standard_path = bundled.BOARDS / f"{STANDARD_BOARDS[port]}.py"
    standard = _run(standard_path)
    for lack in _lacks(names, standard):
        raise UtachError(f"{origin} lacks {lack}: see {standard_path}")
    board: dict[str, Any] = {name: _frozen(names.get(name)) for name in standard}
    if board["RELAYS"] is None:
        board["RELAYS"] = ()
    for pins, needed, optional in _BUSES:
        if all(board[name] is None for name in pins):
            board |= {name: None for name in needed + optional if name in board}
    for problem in _problems(board, standard):
        raise UtachError(f"{origin}: {problem}")
    return board


def check_limits(board: Board, values: Sequence[int]) -> None:
    """Refuse a setting that this chip cannot do, or that needs a part which the board lacks."""
    for index, (lowest, highest), reason in _limits(board):
        if index < len(values) and not lowest <= values[index] <= highest:
            allowed = allowed_text(index, (lowest, highest))
            raise UtachError(
                f"{schema.key_of(index)} cannot be {value_text(index, values[index])} on this "
                f"board ({reason}): it takes {allowed}"
            )


def warnings_for(board: Board, values: Sequence[int]) -> list[str]:
    """Return what works on this board, but perhaps not as its owner expects."""
    warnings = []
    pins = dict(enumerate(board["RELAYS"]))
    modes = values[schema.RELAYS + schema.MODE : schema.RELAYS_END : schema.RELAY_STRIDE]
    if unwired := [
        f"J{relay + 1}"
        for relay, mode in enumerate(modes)
        if mode != schema.OFF and pins.get(relay) is None
    ]:
        warnings.append(
            f"the board file gives no pin for {', '.join(unwired)}: "
            "they show in the registers, but switch nothing"
        )
    if board["PORT"] == "stm32" and board["I2C_SDA"] is None:
        warnings.append("without I2C a pyboard has no EEPROM, so it cannot store a changed setting")
    return warnings


def _limits(board: Board) -> Iterator[tuple[int, tuple[int, int], str]]:
    if (bundled.PACKAGE / "ports" / board["PORT"] / "limits.py").is_file():
        chip = importlib.import_module(f"utach.ports.{board['PORT']}.limits")
        for index, span in chip.LIMITS.items():
            yield index, span, chip.REASONS[index]
    for name, index, highest in absent.NEEDS:
        if board[name] is None:
            yield index, (0, highest), f"its board file has no {name}"


def _run(path: Path) -> Board:
    try:
        if b"\0" in path.read_bytes():
            raise ValueError("it is not UTF-8 text; if it is UTF-16, save it as UTF-8")
        names = runpy.run_path(str(path))
    except Exception as error:
        raise UtachError(
            f"{path} is no board file ({type(error).__name__}: {error}): start from a copy of "
            f"{bundled.BOARDS / 'pico.py'}"
        ) from error
    return {name: value for name, value in names.items() if name[0] != "_"}


def _frozen(value: object) -> object:
    return tuple(value) if isinstance(value, list | range) else value


def _lacks(names: Board, standard: Board) -> Iterator[str]:
    """A misspelt name must not pass for a part that is left out."""
    unknown = {name.upper(): name for name in names if name not in standard}
    for name in standard:
        if name in names or name in _NEWER_THAN_0_1_0:
            continue
        for alike in difflib.get_close_matches(name, unknown, cutoff=0.8):
            yield f"{name}, but has {unknown[alike]}"
        if name in _REQUIRED:
            yield name


def _has_form(name: str, value: Any, example: Any) -> bool:
    if value is None:
        return name not in _REQUIRED
    if not isinstance(example, tuple) or not isinstance(value, tuple):
        return type(value) is type(example)
    kinds = [type(pin) for pin in value]
    if name == "RELAYS":
        return len(value) <= len(example) and set(kinds) <= {type(example[0]), type(None)}
    return kinds == [type(pin) for pin in example]


def _problems(board: Board, standard: Board) -> Iterator[str]:
    for name, value in board.items():
        if not _has_form(name, value, standard[name]):
            yield f"{name} cannot be {value!r}: give it the form of {standard[name]!r}"
    for pins, needed, _ in _BUSES:
        given = [name for name in pins if board[name] is not None]
        for name in pins + needed:
            if given and board.get(name, "not on this port") is None:
                yield f"{given[0]} needs {name}: give it, or leave out both {' and '.join(pins)}"
    yield from pin_problems(board)
