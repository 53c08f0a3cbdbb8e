"""Boot once, and give each scenario its own copy of the running board."""

import os
import pickle
import signal
import traceback
from collections.abc import Callable
from typing import TypeVar, cast

_Board = TypeVar("_Board")
_Result = TypeVar("_Result")


def forked(board: _Board, scenario: Callable[[_Board], _Result]) -> _Result:
    """Run the scenario in a child process, and return its result or raise its exception."""
    reading, writing = os.pipe()
    child = os.fork()
    if not child:
        try:
            with os.fdopen(writing, "wb") as pipe:
                pipe.write(_outcome(board, scenario))
        finally:
            os._exit(0)
    os.close(writing)
    try:
        with os.fdopen(reading, "rb") as pipe:
            outcome = pipe.read()
    except BaseException:
        os.kill(child, signal.SIGKILL)
        raise
    finally:
        _, status = os.waitpid(child, 0)
    if not outcome:
        raise RuntimeError(f"the scenario's process died with status {status}")
    result, error = pickle.loads(outcome)
    if error is not None:
        raise error
    return cast(_Result, result)


def _outcome(board: _Board, scenario: Callable[[_Board], object]) -> bytes:
    try:
        return pickle.dumps((scenario(board), None))
    except BaseException as error:
        story = "".join(traceback.format_exception(error))
        error.add_note(f"In the forked scenario:\n{story}")
        try:
            outcome = pickle.dumps((None, error))
            pickle.loads(outcome)  # some exceptions cannot be rebuilt
        except Exception:
            return pickle.dumps((None, RuntimeError(story)))
        return outcome
