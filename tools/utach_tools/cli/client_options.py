"""The options that every command that talks to a unit shares."""

import functools
import inspect
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated, Any

import typer

from utach import schema

if TYPE_CHECKING:
    from utach_tools.client.master import Target

_PANEL = "Connection"
_HIGHEST_ADDRESS = schema.HIGHEST[schema.ADDRESS]

Port = Annotated[
    str | None,
    typer.Option(
        "--port",
        metavar="PORT",
        help="A board's USB port, an RS485 adapter, or a gateway as tcp://HOST:PORT. "
        "Default: the only board on USB.",
        envvar="UTACH_PORT",
        rich_help_panel=_PANEL,
    ),
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace the file if it exists.")]


def number_option(text: str, lowest: float, highest: float = 1e9, panel: str | None = None) -> Any:
    def within(given: str) -> float:
        with suppress(ValueError):
            if lowest <= float(given) <= highest:  # unlike Typer's own range, this refuses nan
                return float(given)
        raise typer.BadParameter(f"give a number from {lowest:g} to {highest:g}.")

    return typer.Option(help=text, metavar="N", parser=within, rich_help_panel=panel)


def baud_from(text: str, hint: str | None = None) -> int:
    if str(text) not in map(str, schema.BAUDS):
        rates = ", ".join(map(str, schema.BAUDS))
        raise typer.BadParameter(f"a unit has one of {rates}.", param_hint=hint)
    return int(text)


def parity_from(text: str, hint: str | None = None) -> str:
    from utach_tools.client.station import PARITIES

    for parity in PARITIES:
        if text.lower() in (parity, parity[0]):
            return parity
    raise typer.BadParameter("give none, even or odd, or N, E or O.", param_hint=hint)


def addresses_from(text: str) -> list[int]:
    """Read a list such as 1-10,17."""
    addresses: list[int] = []
    for part in text.split(","):
        ends = [int(end) if end.strip().isdecimal() else 0 for end in part.split("-", 1)]
        if not 1 <= ends[0] <= ends[-1] <= _HIGHEST_ADDRESS:
            raise typer.BadParameter(f"give --address from 1 to {_HIGHEST_ADDRESS}, like 1-10,17.")
        addresses += range(ends[0], ends[-1] + 1)
    return addresses


def _option(text: str, metavar: str = "N", **rules: Any) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel=_PANEL, **rules)


def _target(
    port: Port = None,
    address: Annotated[
        int, _option("The unit's address.", min=1, max=_HIGHEST_ADDRESS, envvar="UTACH_ADDRESS")
    ] = 1,
    baud: Annotated[int, _option("600 to 115200.", parser=baud_from, envvar="UTACH_BAUD")] = 9600,
    parity: Annotated[
        str, _option("none, even or odd.", "X", parser=parity_from, envvar="UTACH_PARITY")
    ] = "none",
    stop_bits: Annotated[
        int, _option("Give 2 for 1.5.", min=1, max=2, envvar="UTACH_STOP_BITS")
    ] = 1,
    timeout: Annotated[
        float, number_option("Seconds to wait for a reply.", 0.01, 60, _PANEL)
    ] = 1.2,
) -> "Target":
    from utach_tools.client.master import Target
    from utach_tools.client.station import LineFormat, Station

    return Target(port, Station(address, LineFormat(baud, parity, stop_bits)), timeout)


def on_bus(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the connection's options in place of its first parameter, a Target."""
    shared = inspect.signature(_target).parameters
    own = list(inspect.signature(command).parameters.values())[1:]

    @functools.wraps(command)
    def run(**options: Any) -> None:
        target = _target(**{name: options.pop(name) for name in shared})
        command(target, **options)

    parameters = [each.replace(kind=each.KEYWORD_ONLY) for each in (*own, *shared.values())]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    return run
