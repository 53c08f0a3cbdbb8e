"""The `utach` command. Each module here declares commands, and imports their work only to run.

This one imports next to nothing, so that main() is there in time to catch an early Ctrl-C.
"""

import os
import sys

from utach_tools.errors import UtachError

_FAILURE = 1
_WRONG_USAGE = 2
_INTERRUPTED = 130  # what Typer makes of Ctrl-C


def main() -> None:
    """Exit with 0, 1 or 2, and at most one line of error. `python -X dev` shows tracebacks."""
    try:
        from utach_tools.cli.commands import run

        status = run(sys.argv[1:] or ["--help"])
        sys.stdout.flush()
    except BrokenPipeError:
        _discard_output()
        sys.exit(_FAILURE)  # the reader has gone, as `head` does: there is nothing to tell
    except KeyboardInterrupt:
        status = _INTERRUPTED
    except Exception as error:
        if sys.flags.dev_mode:
            raise
        _fail(*_explain(error))
    if status == _INTERRUPTED:
        _fail("interrupted", _FAILURE)
    sys.exit(status)


def _explain(error: Exception) -> tuple[str, int]:
    if isinstance(error, UtachError):
        return str(error), _FAILURE
    if isinstance(error.__context__, KeyboardInterrupt):  # wrapped, as by a class being defined
        return "interrupted", _FAILURE
    if isinstance(error, OSError):
        place = f"{error.filename}: " if error.filename else ""
        cause = error.strerror or error
        return f"{place}{cause}: check the path, its permissions and the free space", _FAILURE
    if getattr(error, "exit_code", None) == _WRONG_USAGE:  # Typer does not export the class
        from utach_tools.cli.commands import usage_advice

        return usage_advice(error), _WRONG_USAGE
    return f"internal error, {error!r}: please report it, with the command", _FAILURE


def _fail(message: str, status: int) -> None:
    try:
        sys.stdout.flush()
    except OSError:
        _discard_output()
    print("utach:", *(line.strip() for line in message.splitlines()), file=sys.stderr)
    sys.exit(status)


def _discard_output() -> None:
    """Python flushes standard output once more as it exits, and would complain."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
