"""Runs `utach` in this process, as its console script would."""

import io
import os
import sys
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from functools import cache
from unittest.mock import patch

import pytest
import typer.main

from utach_tools.cli import main

# A developer's own unit must never get a test's commands.
for _name in ("PORT", "ADDRESS", "BAUD", "PARITY", "STOP_BITS"):
    os.environ.pop(f"UTACH_{_name}", None)

_built_once = cache(typer.main.get_command)  # building it takes longer than most commands


@dataclass
class Outcome:
    status: int
    out: str
    err: str


def run(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with (
        patch.object(sys, "argv", ["utach", *map(str, arguments)]),
        patch.object(typer.main, "get_command", _built_once),
        redirect_stdout(out),
        redirect_stderr(err),
        pytest.raises(SystemExit) as ended,
    ):
        main()
    return Outcome(ended.value.code, out.getvalue(), err.getvalue())


def succeeds(*arguments):
    outcome = run(*arguments)
    assert outcome.status == 0, outcome.err
    return outcome.out


def fails(*arguments, status=1, silently=False):
    """Return the error, which must be one line. `silently`: with no standard output."""
    outcome = run(*arguments)
    assert (outcome.status, outcome.err.count("\n")) == (status, 1), outcome
    assert "internal error" not in outcome.err
    assert not (silently and outcome.out)
    return outcome.err
