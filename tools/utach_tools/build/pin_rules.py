"""What each pin of each chip can do."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

Board = Mapping[str, Any]

_NOT_PINS = ("PORT", "MODEL", "STORE", "RS485_UART", "I2C_BUS")
_RADIO_GPIOS = (23, 24, 25, 29)  # of the Pico W
# Not X17, which the USR switch shorts to ground, nor X18, which must not source current.
_PYBOARD_PINS = (
    *(f"X{number}" for number in (*range(1, 13), *range(19, 23))),
    *(f"Y{number}" for number in range(1, 13)),
    *("LED_GREEN", "LED_YELLOW", "LED_BLUE"),
)


def pin_name(pin: int | str) -> str:
    """Return the name that is printed on the board."""
    return f"GP{pin}" if isinstance(pin, int) else pin


def pin_problems(board: Board) -> Iterator[str]:
    users: dict[object, str] = {}
    for name, pin in _pins(board):
        if pin in users:
            yield f"pin {pin} is used twice, by {users[pin]} and {name}: give each its own"
        users[pin] = name
    yield from _rp2_problems(board) if board["PORT"] == "rp2" else _stm32_problems(board)


def radio_problems(board: Board) -> Iterator[str]:
    """Say why this wiring does not suit a Pico W."""
    for name, pin in _pins(board):
        if pin in _RADIO_GPIOS:
            yield f"{name} cannot be {pin}: on a Pico W that GPIO belongs to the radio"


def _pins(board: Board) -> Iterator[tuple[str, Any]]:
    for name, value in board.items():
        for pin in value if isinstance(value, tuple) else (value,):
            if name not in _NOT_PINS and pin is not None:
                yield name, pin


def _rp2_problems(board: Board) -> Iterator[str]:
    """The functions of each pin are in the RP2040 data sheet, section 1.4.3."""
    for name, pin in _pins(board):
        if pin not in range(30):
            yield f"{name} cannot be {pin}: the GPIOs are 0 to 29"
        if pin == 23 and board["MODEL"] == "pico":
            yield f"{name} cannot be 23: on a Pico that GPIO controls the power supply"
    if board["MODEL"] == "pico-w":
        yield from radio_problems(board)
    if board["STORE"] == "eeprom" and board["I2C_SDA"] is None:
        yield "STORE cannot be 'eeprom' without I2C: give the I2C pins, or STORE = 'flash'"
    bus, first_output = board["I2C_BUS"] or 0, (board["SELF_TEST_OUTPUTS"] or (0,))[0]
    choices: dict[str, Sequence[object]] = {
        "MODEL": ("pico", "pico-w"),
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
    if board["INPUT_B"] is None:
        yield "a pyboard needs INPUT_B, as its timer counts A and B together: leave that pin open"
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
        if board[name] is not None and board[name] not in allowed:
            yield f"{name} cannot be {board[name]!r}: choose from {', '.join(map(repr, allowed))}"
