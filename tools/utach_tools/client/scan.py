"""`utach scan`. It only ever reads."""

import sys
from collections.abc import Iterator, Sequence
from itertools import product

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn

from utach import schema
from utach.modbus import native
from utach_tools.client.line import is_modbus_tcp
from utach_tools.client.live import read_live
from utach_tools.client.master import Master, NoAnswer, Refusal, Target
from utach_tools.client.registers import profile_name, read_settings
from utach_tools.client.station import SETTINGS, LineFormat, Station
from utach_tools.errors import UtachError

# Likeliest first: this project's default, then that of Modbus.
_USUAL = (LineFormat(9600, "none"), LineFormat(19200, "even"))
_BAUDS = (9600, 19200, 115200, 38400, 57600, 4800, 2400, 1200, 600)
_PARITIES = ("none", "even", "odd")
# Runs of addresses, each with how much less likely it is than the first.
_ADDRESSES = ((1, [1]), (8, [*range(2, 33), 247]), (64, list(range(33, 247))))
_WAIT_S = 0.05
_CONFIRM_S = 1.2  # a gateway gets this at each address, as it must wait for the bus itself


def candidates(
    addresses: Sequence[int] = (), bauds: Sequence[int] = (), parities: Sequence[str] = ()
) -> list[Station]:
    """Return the places to try, likeliest first. An empty choice allows all."""
    formats = [LineFormat(baud, parity) for baud in _BAUDS for parity in _PARITIES]
    formats.sort(key=lambda line: (line not in _USUAL, line.parity == "odd"))
    formats = [
        line
        for line in formats
        if line.baud in (bauds or _BAUDS) and line.parity in (parities or _PARITIES)
    ]
    runs = sorted(product(enumerate(formats, 1), _ADDRESSES), key=lambda run: run[0][0] * run[1][0])
    return [
        Station(address, line)
        for (_, line), (_, run) in runs
        for address in run
        if not addresses or address in addresses
    ]


def scan(port: str | None, stations: list[Station], wait_s: float | None, find_all: bool) -> None:
    if wait_s is None:
        wait_s = _CONFIRM_S if port and is_modbus_tcp(port) else _WAIT_S
    found = False
    first = Station(format=stations[0].format)
    with Master(Target(port, first, max(wait_s, _CONFIRM_S))) as master:
        master.line.open()
        if master.over_usb:  # there is nothing to search for, but the unit can say where it is
            print(_describe(master))
            return
        if master.line.is_network:
            stations = [each for each in stations if each.format == first.format]
        for description in _search(master, stations, wait_s):
            print(description, flush=True)
            found = True
            if master.over_usb or not find_all:
                break
    if not found:
        raise UtachError(
            f"no unit answered on {port}: check its power, try swapping the A and B wires, "
            "or give a slow unit or gateway a longer --timeout"
        )


def _search(master: Master, stations: list[Station], wait_s: float) -> Iterator[str]:
    seen: set[tuple[int, int]] = set()  # some receivers ignore parity, and so answer thrice
    console = Console(stderr=True)
    with Progress(
        "{task.description:24}",
        BarColumn(),
        TaskProgressColumn(),
        console=console,
        transient=True,
        redirect_stdout=sys.stdout.isatty(),
        disable=not console.is_terminal,
    ) as progress:
        task = progress.add_task("", total=len(stations))
        for number, station in enumerate(stations):
            progress.update(task, completed=number, description=str(station))
            place = (station.address, station.format.baud)
            master.move_to(station)
            # The very first request may collide with a stream, which then stays paused.
            if place in seen or not _answers(master, [wait_s] * (1 if number else 2)):
                continue
            seen.add(place)
            try:
                yield _describe(master)
            except UtachError:
                print(f"{station}: a device that is not a utach unit", file=sys.stderr)


def _answers(master: Master, waits_s: list[float]) -> bool:
    try:
        master.read(native.BASE, 1, waits_s)
    except NoAnswer:
        return False
    except Refusal:
        pass
    return True


def _describe(master: Master) -> str:
    """The line settings are the unit's own word: a reply does not prove parity or stop bits."""
    firmware = read_live(master).firmware
    values = read_settings(master, max(SETTINGS) + 1)
    is_valid = all(schema.LOWEST[n] <= values[n] <= schema.HIGHEST[n] for n in SETTINGS)
    # A gateway may give a unit another number, and USB always does.
    is_renumbered = master.over_usb or is_modbus_tcp(master.line.name)
    if not is_valid or not (is_renumbered or values[schema.ADDRESS] == master.address):
        raise UtachError(f"the device at {master.place} is not a utach unit")
    station = Station.of(values)
    if master.over_usb:
        advice = f"on RS485 use {station.options}"
    else:
        advice = f"use {Station(master.address, station.format).options}"
    return f"{station}: utach {firmware}, profile {profile_name(values)}; {advice}"
