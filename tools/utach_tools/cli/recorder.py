"""The commands that read a unit's recorder."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from utach_tools.cli.client_options import Overwrite, on_bus

if TYPE_CHECKING:
    from utach_tools.client.master import Target


def events(
    target: "Target",
    json: Annotated[bool, typer.Option("--json", help="Print a JSON list, oldest first.")] = False,
) -> None:
    """Print the newest events, and the last trip."""
    from utach_tools.client.recorder.report import print_events

    print_events(target, json)


def trace(
    target: "Target",
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write CSV; - is standard output.")
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the curve, as PNG or SVG.")
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Fetch the speed around a trip, and print its peak."""
    from utach_tools.client.recorder.report import print_trace

    print_trace(target, out, plot, overwrite)


def register(app: typer.Typer) -> None:
    for command in (events, trace):
        app.command()(on_bus(command))
