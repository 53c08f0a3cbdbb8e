"""Shows which of the firmware's functions the loop's time goes to, on an emulated board.

    python -m host_tests.benchmark.profile pyboard "square 20 kHz"
    python -m host_tests.benchmark.profile pico "both, sine dead"

An input is one of the relay rows, or of the stream rows. It stops the shipped build at random
times, and looks up what the CPU and its stack point at.
"""

import argparse
import ast
import re
import zlib
from bisect import bisect_right
from collections import Counter
from io import BytesIO
from random import Random
from unittest import mock

import numpy as np

from host_tests.benchmark import signals, stream, traffic
from host_tests.benchmark.targets import PICO, PYBOARD
from utach_tools.build.board_file import load_board
from utach_tools.build.firmware import board_files, shrunk_package
from utach_tools.build.shrink import compiled as mpy
from utach_tools.build.shrink import function_list
from utach_tools.build.shrink.names import is_viper

_STACK_BYTES = 3072  # more than the loop's deepest call takes
_LARGEST_FRAME_BYTES = 256
_MEAN_STEP_NS = 25_000


class Sampler:
    """Stands in for the board, and takes samples while that runs."""

    def __init__(self, board, board_name):
        self.own, self.with_callees, self.count = Counter(), Counter(), 0
        self._board, self._random = board, Random(0)
        self._places = sorted(_find_functions(board, load_board(board_name)))
        self._starts = [start for start, *_ in self._places]

    def __getattr__(self, name):
        return getattr(self._board, name)

    def run_until(self, time_ns):
        board = self._board
        while board.now_ns < time_ns:
            board.run_until(board.now_ns + self._random.randrange(2 * _MEAN_STEP_NS))
            names = list(self._active_functions()) or ["outside the firmware"]
            self.own[names[0]] += 1
            self.with_callees.update(set(names))
            self.count += 1

    def _active_functions(self):
        """Viper leaves return addresses. A frame of bytecode has its IP, then its own stack's."""
        pc, link, stack = self._board.whereabouts()
        yield from self._function_at(pc, True) or self._function_at(link, True)
        base, ram = next(iter(self._board.memories().items()))
        words = np.frombuffer(ram[stack - base :][:_STACK_BYTES], "<u4").tolist()
        for at, word in enumerate(words[:-1]):
            if 0 < words[at + 1] - (stack + 4 * at) < _LARGEST_FRAME_BYTES:
                yield from self._function_at(word, False)
            if word & 1:
                yield from self._function_at(word, True)

    def _function_at(self, address, wants_native):
        start, end, is_native, name = self._places[bisect_right(self._starts, address) - 1]
        return [name] if start <= address < end and is_native == wants_native else []


def _find_functions(board, board_file):
    """MicroPython loads a function's code unchanged, so its place is found by its bytes."""
    memories = {base: bytes(memory) for base, memory in board.memories().items()}
    for is_native, code, name in _named_code(board_file):
        for base, memory in memories.items():
            for found in re.finditer(re.escape(code), memory):
                yield base + found.start(), base + found.end(), is_native, name


def _named_code(board_file):
    """The build's list leaves viper out, so a second list is made with it."""
    files, names = board_files(board_file, None), _names(shrunk_package(board_file["PORT"]))
    with mock.patch.object(function_list, "_functions", _definitions):
        with_viper = shrunk_package(board_file["PORT"])
    all_names = _names(with_viper)
    for (part, source), compiled in zip(with_viper.parts.items(), _parts(files), strict=True):
        mpy._skip_tables(compiled)
        nodes = _definitions(ast.parse(source))
        lines = sorted(node.lineno for node in nodes if is_viper(node))
        for is_native, code in _functions(compiled):
            if is_native:
                yield True, code, all_names[with_viper.list_lines[part][lines.pop(0) + 1]]
            elif _line_of(code) > 1:
                yield False, code, names[_line_of(code)]


def _parts(files):
    packed = files.get("utach/code")
    if not packed:
        yield BytesIO(files["utach/part1.mpy"])
    while packed:
        stream = zlib.decompressobj()
        yield BytesIO(stream.decompress(packed))
        packed = stream.unused_data


def _definitions(tree):
    return [node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)]


def _names(shrunk):
    names, file = {}, ""
    for number, line in enumerate(shrunk.function_list.splitlines(), 1):
        file = line if line.endswith(".py") else file
        names[number] = f"{file} {line}"
    return names


def _functions(compiled):
    head = mpy._number(compiled)
    is_native = head & 3 == mpy._VIPER
    yield is_native, compiled.read(head >> 3)
    if is_native:
        mpy._number(compiled)
    for _ in range(mpy._number(compiled) if head & mpy._HAS_CHILDREN else 0):
        yield from _functions(compiled)


def _line_of(bytecode):
    """The build ends the prelude's information with the function's one line, in two bytes."""
    prelude = BytesIO(bytecode)
    signature, sizes = mpy._chain(prelude), mpy._chain(prelude)
    info = BytesIO(prelude.read(sum((byte >> 1 & 0x3F) << 6 * n for n, byte in enumerate(sizes))))
    more = sum(((byte & 4) + (byte >> 3 & 1)) << n for n, byte in enumerate(signature[1:]))
    for _ in range(1 + (signature[0] & 3) + more):
        mpy._chain(info)
    entry = info.read()
    return 1 + (entry[0] << 4 & 0x700 | entry[1]) if entry else 1


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("board", choices=["pico", "pyboard"])
    parser.add_argument("input", choices=[*signals.INPUTS, *stream.CASES])
    parser.add_argument("--seconds", type=float, default=0.1)
    parser.add_argument("--quiet", action="store_true", help="no requests on RS485 or USB")
    options = parser.parse_args()
    target = PICO if options.board == "pico" else PYBOARD
    if options.input in stream.CASES:
        rig = stream.started(target, options.input, options.seconds)
    else:
        source = signals.INPUTS[options.input]
        rig = target.running(source.settings)
        start_ns = rig.now_ns + source.lead_in_ns
        signals.give_ramps(rig, source, start_ns + options.seconds * 1e9)
        traffic.poll_rs485(rig, start_ns, 0 if options.quiet else round(200 * options.seconds))
        rig.board.run_until(start_ns)
    rig.board = sampler = Sampler(rig.board, options.board)
    feeds = sampler.watchdog_feeds
    (rig if options.quiet else traffic.Onlooker(rig)).run(options.seconds)
    rounds = sampler.watchdog_feeds - feeds
    print(f"A round of the loop's chores takes {1000 * options.seconds / rounds:.2f} ms.")
    print("  own   with callees")
    for name, samples in sampler.with_callees.most_common():
        if samples > 0.005 * sampler.count:
            print(
                f"{sampler.own[name] / sampler.count:6.1%} {samples / sampler.count:6.1%}  {name}"
            )


if __name__ == "__main__":
    main()
