"""Names the source file and function in which an exception was raised.

A build has no names of its own. In its tracebacks the file is "utach", and the line is a line of
the compressed list `utach/functions`, which gives each source file and then its functions.
"""

import io
import sys

_LIST = "utach/functions"
_FRAME = '  File "'


def describe(error: Exception) -> "tuple[str, str]":
    """Return the traceback, and its last place with the error as one line."""
    stream = io.StringIO()
    sys.print_exception(error, stream)
    listing = b""
    whole = place = cause = ""
    for line in stream.getvalue().splitlines():
        if line.startswith(_FRAME):
            _, path, rest = line.split('"')
            function = rest.split(" ")[-1]
            if path == "utach":
                listing = listing or _read_listing()
                path, function = _listed(listing, int(rest.split(",")[1].split(" ")[-1]))
                line = _FRAME + "utach/" + path + '", in ' + function
            place = path.split("utach/")[-1] + ", in " + function + ": "
        else:
            cause = line
        whole += line + "\n"
    return whole, place + cause


def _listed(listing: bytes, number: int) -> "tuple[str, str]":
    """Return the file and the function on this line. Splitting the list would take 20 KB."""
    start = 0
    for _ in range(number - 1):
        start = listing.find(b"\n", start) + 1
    path_end = listing.rfind(b".py\n", 0, start) + len(".py")
    path = listing[listing.rfind(b"\n", 0, path_end) + 1 : path_end]
    return path.decode(), listing[start : listing.find(b"\n", start)].decode()


def _read_listing() -> bytes:
    import deflate  # built into MicroPython, and missing on a PC

    with open(_LIST, "rb") as file:
        listing: bytes = deflate.DeflateIO(file).read()
    return listing
