"""Gathers the commands, and gives them all the same style of help."""

from typing import Annotated, Any

import typer
import typer.main

from utach import __version__
from utach_tools.cli import client, config, firmware, recorder, virtual

_HELP_FLAGS = ["-h", "--help"]

app = typer.Typer(add_completion=False, context_settings={"help_option_names": _HELP_FLAGS})
virtual.register(app)
client.register(app)
recorder.register(app)
config.register(app)
firmware.register(app)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"utach {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version and exit.", callback=_show_version)
    ] = False,
) -> None:
    """Simulate, build, flash and read the utach speed monitor."""


def run(arguments: list[str]) -> int:
    """Return the exit status."""
    command = typer.main.get_command(app)
    _hide_flag_types(command)
    try:
        return command(args=arguments, prog_name="utach", standalone_mode=False) or 0
    except typer.Abort:
        raise KeyboardInterrupt from None


def usage_advice(error: Any) -> str:
    command = error.ctx.command_path if error.ctx else "utach"
    message = error.format_message()
    full_stop = "" if message.endswith((".", "?", ")")) else "."
    return f"{message}{full_stop} See `{command} --help`."


def _hide_flag_types(command: Any) -> None:
    """Typer would show `--json <bool>`, as if the flag took a value."""
    context = command.context_class(command, help_option_names=_HELP_FLAGS)
    for parameter in command.get_params(context):
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    for subcommand in getattr(command, "commands", {}).values():
        _hide_flag_types(subcommand)
