"""The `utach` command. Each module here declares commands, and imports their work only to run."""

import os
import sys
from typing import Annotated, Any, NoReturn

import typer

from utach import __version__
from utach_tools.cli import client, firmware, virtual
from utach_tools.errors import UtachError

_FAILURE = 1
_WRONG_USAGE = 2
_INTERRUPTED = 130  # what Typer makes of Ctrl-C

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)
virtual.register(app)
client.register(app)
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


def main() -> NoReturn:
    """Exit with 0, 1 or 2, and at most one line of error. `python -X dev` shows tracebacks."""
    try:
        status = app(args=sys.argv[1:] or ["--help"], prog_name="utach", standalone_mode=False)
        sys.stdout.flush()
    except BrokenPipeError:
        _discard_output()
        sys.exit(_FAILURE)  # the reader has gone, as `head` does: there is nothing to tell
    except (KeyboardInterrupt, typer.Abort):
        status = _INTERRUPTED
    except Exception as error:
        if sys.flags.dev_mode:
            raise
        _fail(*_explain(error))
    if status == _INTERRUPTED:
        _fail("interrupted", _FAILURE)
    sys.exit(status or 0)


def _explain(error: Any) -> tuple[str, int]:
    if isinstance(error, UtachError):
        return str(error), _FAILURE
    if isinstance(error, OSError):
        place = f"{error.filename}: " if error.filename else ""
        cause = error.strerror or error
        return f"{place}{cause}: check the path, its permissions and the free space", _FAILURE
    if getattr(error, "exit_code", None) == _WRONG_USAGE:  # Typer does not export the class
        command = error.ctx.command_path if error.ctx else "utach"
        message = error.format_message()
        full_stop = "" if message.endswith((".", "?", ")")) else "."
        return f"{message}{full_stop} See `{command} --help`.", _WRONG_USAGE
    return f"internal error, {error!r}: please report it, with the command", _FAILURE


def _fail(message: str, status: int) -> NoReturn:
    try:
        sys.stdout.flush()
    except OSError:
        _discard_output()
    print("utach:", *(line.strip() for line in message.splitlines()), file=sys.stderr)
    sys.exit(status)


def _discard_output() -> None:
    """Python flushes standard output once more as it exits, and would complain."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
