"""Names the source file and function in which an exception was raised.

A build has no names of its own. In its tracebacks the file is "utach", and the line is a line of
the compressed list `utach/functions`, which gives each source file and then its functions.
"""

import io
import sys

import deflate

_LIST = "utach/functions"
_FRAME = '  File "'


def describe(error: Exception) -> "tuple[str, str]":
    """Return the traceback, and its last place with the error as one line."""
    stream = io.StringIO()
    sys.print_exception(error, stream)
    whole = place = cause = ""
    for line in stream.getvalue().splitlines():
        if line.startswith(_FRAME):
            _, path, rest = line.split('"')
            function = rest.split(" ")[-1]
            if path == "utach":
                path, function = _listed(int(rest.split(",")[1].split(" ")[-1]))
                line = _FRAME + "utach/" + path + '", in ' + function
            place = path.split("utach/")[-1] + ", in " + function + ": "
        else:
            cause = line
        whole += line + "\n"
    return whole, place + cause


def _listed(number: int) -> "tuple[str, str]":
    path = name = "?"
    with open(_LIST, "rb") as file:
        lines = deflate.DeflateIO(file)
        for _ in range(number):
            name = lines.readline().decode().strip()
            if name.endswith(".py"):
                path = name
    return path, name
