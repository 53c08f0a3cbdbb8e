"""A pyboard's part must unpack as it was, and show its functions as they are."""

import zlib

import pytest

from utach_tools.build.board_file import load_board
from utach_tools.build.firmware import board_files
from utach_tools.build.packing import with_plain_functions
from utach_tools.build.shrink.compiled import functions_start


@pytest.mark.parametrize("at", [0, 1])
def test_the_functions_stay_plain_and_keep_their_alignment(at):
    module = zlib.decompress(board_files(load_board("pyboard"), None)["utach/code"])
    start = functions_start(module)
    stream, functions_at = with_plain_functions(module, at)
    assert zlib.decompress(stream) == module
    assert (bytes(at) + stream)[functions_at:].startswith(module[start:])
    assert (functions_at - start) % 2 == 0
    assert len(stream) < len(module)
