"""The `utach config` commands."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from utach_tools.cli.client_options import Overwrite, on_bus

if TYPE_CHECKING:
    from utach_tools.client.master import Target

DryRun = Annotated[bool, typer.Option("--dry-run", help="List the changes, and write nothing.")]
File = Annotated[Path, typer.Argument(metavar="FILE", help="A TOML file of settings.")]


def check(
    file: File,
    board: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Also check against this board, or board file."),
    ] = None,
) -> None:
    """Say what a file will make each relay do, and warn of risks. It needs no unit."""
    from utach_tools.config.check import check

    check(file, board)


def show(
    target: "Target",
    json: Annotated[bool, typer.Option("--json", help="Print one line of JSON.")] = False,
) -> None:
    """Print every setting as KEY=VALUE."""
    from utach_tools.client import configure

    configure.show(target, json)


def get(
    target: "Target",
    keys: Annotated[list[str], typer.Argument(metavar="KEY...", help="Like input.rated_hz.")],
) -> None:
    """Print the value of each of these settings, one to a line."""
    from utach_tools.client import configure

    configure.get(target, keys)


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


def export(
    target: "Target",
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="The TOML file to write; - is standard output.")
    ],
    overwrite: Overwrite = False,
) -> None:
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
    config = typer.Typer(help="Check a file of settings, or read and change a unit's.")
    config.command()(check)
    config.command("set")(on_bus(set_values))
    for command in (get, show, export, apply, reset):
        config.command()(on_bus(command))
    app.add_typer(config, name="config")
