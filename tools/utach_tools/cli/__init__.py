"""The `utach` command. Each module here declares commands, and imports their work only to run."""

import sys

import typer

from utach import __version__
from utach_tools.cli import virtual
from utach_tools.errors import UtachError

app = typer.Typer(
    help=f"utach {__version__}: simulate, build, flash and read the speed monitor.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
)
virtual.register(app)


def main() -> None:
    try:
        app()
    except UtachError as error:
        print(f"utach: {error}", file=sys.stderr)
        sys.exit(1)
