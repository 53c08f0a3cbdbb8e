"""The commands that talk to a unit over its bus."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from utach_tools.cli.client_options import (
    Overwrite,
    Port,
    addresses_from,
    baud_from,
    on_bus,
    parity_from,
    time_option,
)

if TYPE_CHECKING:
    from utach_tools.client.master import Target

Seconds = Annotated[float | None, time_option("End after this long.", 0)]
DryRun = Annotated[bool, typer.Option("--dry-run", help="List the changes, and write nothing.")]
File = Annotated[Path, typer.Argument(metavar="FILE", help="A TOML file of settings.")]


class Clearable(StrEnum):
    HIGHEST = "highest"
    LATCHES = "latches"
    COUNTERS = "counters"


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
    out: Annotated[Path, typer.Option(metavar="FILE", help="The CSV file to write.")],
    stream: Annotated[
        bool, typer.Option("--stream", help="Record the stream of profile f98b or f98a.")
    ] = False,
    every_ms: Annotated[
        float | None, time_option("The time between polls. Default: 100.", 1)
    ] = None,
    seconds: Seconds = None,
    overwrite: Overwrite = False,
) -> None:
    """Write timestamped readings to a CSV file, until Ctrl-C."""
    if stream and every_ms:
        raise typer.BadParameter("the stream sets its own pace: leave --every-ms out.")
    from utach_tools.client.log import log

    log(target, out, stream, (every_ms or 100) / 1000, seconds, overwrite)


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
    timeout: Annotated[float, time_option("Seconds to wait at each address.", 0.01, 60)] = 0.05,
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
    """Clear the highest value, latched relays and a signal-loss fault, or the counters."""
    from utach_tools.client import orders

    orders.clear(target, what)


def restart(target: "Target") -> None:
    """Restart the unit. Its relays drop until it knows the speed again."""
    from utach_tools.client import orders

    orders.restart(target)


def show(target: "Target") -> None:
    """Print every setting as KEY=VALUE."""
    from utach_tools.client import configure

    configure.show(target)


def set_values(
    target: "Target",
    pairs: Annotated[
        list[str], typer.Argument(metavar="KEY=VALUE...", help="Like relays.j6.setpoint=115%.")
    ],
    dry_run: DryRun = False,
) -> None:
    """Change these settings, and keep the others."""
    stated: dict[str, str] = {}
    for pair in pairs:
        key, equals, value = (part.strip() for part in pair.partition("="))
        if not (key and equals):
            raise typer.BadParameter(f"{pair!r} is not KEY=VALUE: quote a value that has a space.")
        if key in stated:
            raise typer.BadParameter(f"{key} is given twice: remove one.")
        stated[key] = value
    from utach_tools.client import configure

    configure.set_values(target, stated, dry_run)


def export(target: "Target", file: File, overwrite: Overwrite = False) -> None:
    """Save every setting to a file."""
    from utach_tools.client import configure

    configure.export(target, file, overwrite)


def apply(target: "Target", file: File, dry_run: DryRun = False) -> None:
    """Apply a file. What it omits returns to its default, except address and line settings."""
    from utach_tools.client import configure

    configure.apply(target, file, dry_run)


def reset(
    target: "Target",
    yes: Annotated[bool, typer.Option("--yes", help="Confirm that the settings may go.")] = False,
) -> None:
    """Return to the built-in settings, address and line settings included."""
    if not yes:
        raise typer.BadParameter("this discards every setting: export them, then add --yes.")
    from utach_tools.client import orders

    orders.reset_settings(target)


def register(app: typer.Typer) -> None:
    for command in (read, watch, log, clear, restart):
        app.command()(on_bus(command))
    app.command()(scan)
    config = typer.Typer(help="Read and change settings over the bus.")
    config.command("set")(on_bus(set_values))
    for subcommand in (show, export, apply, reset):
        config.command()(on_bus(subcommand))
    app.add_typer(config, name="config")
