"""The commands that read and command a running unit."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from utach_tools.cli.client_options import (
    Overwrite,
    Port,
    addresses_from,
    baud_from,
    number_option,
    on_bus,
    parity_from,
)

if TYPE_CHECKING:
    from utach_tools.client.master import Target

Seconds = Annotated[float | None, number_option("End after this long.", 0)]


def _count_option(text: str, lowest: int, highest: int) -> Any:
    return typer.Option(help=text, metavar="N", min=lowest, max=highest)


class Clearable(StrEnum):
    HIGHEST = "highest"
    LATCHES = "latches"
    COUNTERS = "counters"
    TRACE = "trace"
    EVENTS = "events"


def read(
    target: "Target",
    json: Annotated[bool, typer.Option("--json", help="Print one line of JSON.")] = False,
) -> None:
    """Print one reading."""
    from utach_tools.client.report import report

    print(report(target, json))


def watch(target: "Target", seconds: Seconds = None) -> None:
    """Show the live value, a plot, the relays and statistics."""
    from utach_tools.client.watch.session import watch

    watch(target, seconds)


def log(
    target: "Target",
    out: Annotated[Path, typer.Option(metavar="FILE", help="The CSV file; - for standard output.")],
    stream: Annotated[
        bool, typer.Option("--stream", help="Record the stream of profile f98b or f98a.")
    ] = False,
    every_ms: Annotated[
        float | None, number_option("The time between polls. Default: 100.", 1)
    ] = None,
    seconds: Seconds = None,
    detail: Annotated[
        bool, typer.Option("--detail", help="Add rate, total, acceleration, stray and missed.")
    ] = False,
    overwrite: Overwrite = False,
    append: Annotated[
        bool, typer.Option("--append", help="Add rows to the file if it exists.")
    ] = False,
) -> None:
    """Write timestamped readings to a CSV file, until Ctrl-C."""
    if stream and every_ms:
        raise typer.BadParameter("the stream sets its own pace: leave --every-ms out.")
    if stream and detail:
        raise typer.BadParameter("the stream carries only the frequency: leave --detail out.")
    if overwrite and append:
        raise typer.BadParameter("--overwrite and --append do not go together: give one of them.")
    from utach_tools.client.log import Request, log

    log(target, Request(out, stream, detail, (every_ms or 100) / 1000, seconds, overwrite, append))


def scan(
    port: Port = None,
    address: Annotated[
        str | None, typer.Option(metavar="LIST", help="Only these addresses, like 1-10,17.")
    ] = None,
    baud: Annotated[
        str | None, typer.Option(metavar="LIST", help="Only these rates, like 9600,19200.")
    ] = None,
    parity: Annotated[
        str | None, typer.Option(metavar="LIST", help="Only these, like none,even.")
    ] = None,
    timeout: Annotated[
        float | None,
        number_option(
            "Seconds to wait at each address. Default: 0.05, or 1.2 on tcp://.", 0.01, 60
        ),
    ] = None,
    find_all: Annotated[bool, typer.Option("--all", help="Go on after the first unit.")] = False,
) -> None:
    """Find units whose address or line settings are unknown."""
    addresses = addresses_from(address) if address else []
    bauds = [baud_from(each.strip(), "'--baud'") for each in baud.split(",")] if baud else []
    parities = (
        [parity_from(each.strip(), "'--parity'") for each in parity.split(",")] if parity else []
    )
    from utach_tools.client.scan import candidates, scan

    scan(port, candidates(addresses, bauds, parities), timeout, find_all)


def clear(target: "Target", what: Annotated[Clearable, typer.Argument()]) -> None:
    """Clear the highest value, latches and faults, the counters, the trace or the events."""
    from utach_tools.client import orders

    orders.clear(target, what)


def preset(
    target: "Target",
    pulses: Annotated[int | None, _count_option("The new count of pulses.", 0, 2**32 - 1)] = None,
    position: Annotated[int | None, _count_option("The new position.", -(2**31), 2**31 - 1)] = None,
    total: Annotated[
        float | None, number_option("The new total in scale.unit, in place of --pulses.", 0, 1e18)
    ] = None,
) -> None:
    """Set the counters, which go on from there."""
    if pulses is None and position is None and total is None:
        raise typer.BadParameter("give --pulses, --position or --total.")
    if pulses is not None and total is not None:
        raise typer.BadParameter("--pulses and --total set the same counter: give one of them.")
    from utach_tools.client import orders

    orders.preset(target, pulses, position, total)


def calibrate(
    target: "Target",
    hz: Annotated[
        float | None, number_option("The exact frequency of a square wave on input A.", 0.1, 5e6)
    ] = None,
    zero: Annotated[
        bool, typer.Option("--zero", help="No current flows. Do this before --amps.")
    ] = False,
    amps: Annotated[float | None, number_option("The exact current that flows.", -25, 25)] = None,
    seconds: Annotated[
        float | None, number_option("Measure at least this long, to average out noise.", 0, 86_400)
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show the error, and write nothing.")
    ] = False,
) -> None:
    """Measure a known frequency or current, and store the trim."""
    if (hz is not None) + zero + (amps is not None) != 1:
        raise typer.BadParameter("give one of --hz, --zero and --amps.")
    from utach_tools.client.calibrate.session import calibrate

    calibrate(target, hz, amps or 0, seconds, dry_run)


def restart(target: "Target") -> None:
    """Restart the unit. Its relays drop until it knows the speed again."""
    from utach_tools.client import orders

    orders.restart(target)


def register(app: typer.Typer) -> None:
    for command in (read, watch, log, clear, preset, calibrate, restart):
        app.command()(on_bus(command))
    app.command()(scan)
