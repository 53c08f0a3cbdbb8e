"""Reads a board file, and refuses wiring or settings that could not work on that board."""

import importlib
import runpy
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from utach import schema
from utach_tools.build import bundled
from utach_tools.config.render import allowed_text, value_text
from utach_tools.errors import UtachError

Board = Mapping[str, Any]

STANDARD_BOARDS = {"rp2": "pico", "stm32": "pyboard"}
_NOT_PINS = ("PORT", "STORE", "RS485_UART", "I2C_BUS")
# Not X17, which the USR switch shorts to ground, nor X18, which must not source current.
_PYBOARD_PINS = (
    *(f"X{number}" for number in (*range(1, 13), *range(19, 23))),
    *(f"Y{number}" for number in range(1, 13)),
    *("LED_GREEN", "LED_YELLOW", "LED_BLUE"),
)


def load_board(name: str) -> Board:
    """Take the name of a board that ships with utach, or the path of a board file."""
    shipped = {path.stem: path for path in sorted(bundled.BOARDS.glob("*.py"))}
    path = shipped.get(name.lower(), Path(name))
    if not path.is_file():
        raise UtachError(f"no board {name!r}: choose {', '.join(shipped)}, or name a board file")
    return checked_board(_run(path), str(path))


def checked_board(names: Board, origin: str) -> Board:
    """A board file must have the names of its port's standard board, with values of their kind."""
    port = names.get("PORT")
    if not isinstance(port, str) or port not in STANDARD_BOARDS:
        raise UtachError(f"{origin}: set PORT to {' or '.join(map(repr, STANDARD_BOARDS))}")
    standard_path = bundled.BOARDS / f"{STANDARD_BOARDS[port]}.py"
    standard = _run(standard_path)
    if missing := [name for name in standard if name not in names]:
        raise UtachError(f"{origin} lacks {', '.join(missing)}: see {standard_path}")
    board = {name: _frozen(names[name]) for name in standard}
    for problem in _problems(board, standard):
        raise UtachError(f"{origin}: {problem}")
    return board


def check_limits(board: Board, values: Sequence[int]) -> None:
    """Refuse a setting that this chip cannot do."""
    if not (bundled.PACKAGE / "ports" / board["PORT"] / "limits.py").is_file():
        return
    limits = importlib.import_module(f"utach.ports.{board['PORT']}.limits")
    for index, (lowest, highest) in limits.LIMITS.items():
        if index < len(values) and not lowest <= values[index] <= highest:
            allowed = allowed_text(index, (lowest, highest))
            raise UtachError(
                f"{schema.key_of(index)} cannot be {value_text(index, values[index])} on this "
                f"board ({limits.REASONS[index]}): it takes {allowed}"
            )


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
    return {name: value for name, value in names.items() if name.isupper() and name[0] != "_"}


def _frozen(value: object) -> object:
    return tuple(value) if isinstance(value, list | range) else value


def _shape(value: object) -> object:
    return [_shape(part) for part in value] if isinstance(value, tuple) else type(value)


def _pins(board: Board) -> Iterator[tuple[str, Any]]:
    for name, value in board.items():
        for pin in value if isinstance(value, tuple) else (value,):
            if name not in _NOT_PINS and type(pin) is type(board["RELAYS"][0]):
                yield name, pin


def _problems(board: Board, standard: Board) -> Iterator[str]:
    for name, value in board.items():
        if _shape(value) != _shape(standard[name]):
            yield f"{name} cannot be {value!r}: give it the form of {standard[name]!r}"
    users: dict[object, str] = {}
    for name, pin in _pins(board):
        if pin in users:
            yield f"pin {pin} is used twice, by {users[pin]} and {name}: give each its own"
        users[pin] = name
    yield from _rp2_problems(board) if board["PORT"] == "rp2" else _stm32_problems(board)


def _rp2_problems(board: Board) -> Iterator[str]:
    """The functions of each pin are in the RP2040 data sheet, section 1.4.3."""
    for name, pin in _pins(board):
        if pin not in range(30):
            yield f"{name} cannot be {pin}: the GPIOs are 0 to 29"
    bus, first_output = board["I2C_BUS"], board["SELF_TEST_OUTPUTS"][0]
    choices: dict[str, Sequence[object]] = {
        "STORE": ("flash", "eeprom"),
        "RS485_UART": (0, 1),
        "RS485_RX": (5, 9, 21, 25) if board["RS485_UART"] else (1, 13, 17, 29),
        "I2C_BUS": (0, 1),
        "I2C_SDA": range(2 * bus, 30, 4),
        "I2C_SCL": range(2 * bus + 1, 30, 4),
        "SINE_INPUT": range(26, 30),
        "CURRENT_INPUT": range(26, 30),
        "SELF_TEST_OUTPUTS": [(first_output, first_output + 1)],
    }
    yield from _wrong_choices(board, choices)


def _stm32_problems(board: Board) -> Iterator[str]:
    """The functions of each pin are in MicroPython's stm32f405_af.csv and PYBV11/pins.csv."""
    for name, pin in _pins(board):
        if pin not in _PYBOARD_PINS:
            yield f"{name} cannot be {pin!r}: choose from {', '.join(_PYBOARD_PINS)}"
    if pulled_up := {"X9", "X10"} & set(board["RELAYS"]):
        yield f"{min(pulled_up)} has a pull-up, which would close its relay in a reset: move it"
    analog = [f"X{n}" for n in (*range(1, 9), 11, 12, *range(19, 23))] + ["Y11", "Y12"]
    choices: dict[str, Sequence[object]] = {
        "RS485_TX": ["X3"],
        "RS485_RX": ["X4"],
        "RS485_ENABLE": ["Y3"],
        "INPUT_A": ["X7", "Y1"],
        "INPUT_B": ["X8", "Y2"],
        "SINE_INPUT": analog,
        "CURRENT_INPUT": analog,
        "SELF_TEST_OUTPUTS": [("Y7", "Y8")],
        "I2C_SCL": ["Y9"],
        "I2C_SDA": ["Y10"],
    }
    yield from _wrong_choices(board, choices)


def _wrong_choices(board: Board, choices: Mapping[str, Sequence[object]]) -> Iterator[str]:
    for name, allowed in choices.items():
        if board[name] not in allowed:
            yield f"{name} cannot be {board[name]!r}: choose from {', '.join(map(repr, allowed))}"
