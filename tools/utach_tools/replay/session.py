"""Runs `utach replay`: the rows on standard output, and all else on standard error."""

import os
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from utach_tools.client.output import STANDARD_OUTPUT
from utach_tools.errors import UtachError
from utach_tools.replay.load import load_recording
from utach_tools.replay.player import Player, settings_for
from utach_tools.replay.progress import Bar
from utach_tools.replay.recording import Recording, Request
from utach_tools.replay.stretch import RecordedSine, cut
from utach_tools.replay.summary import summary

_SPARSE_ROWS_NS = 1_000_000_000


@dataclass(frozen=True)
class Options:
    from_s: float | None = None
    to_s: float | None = None
    gain: float | None = None
    offset_v: float | None = None
    every_ns: int = 10_000_000
    detail: bool = False
    plot: Path | None = None


def replay_file(path: Path, request: Request, settings: Sequence[int], options: Options) -> None:
    settings = settings_for(request, settings)
    if options.plot and options.plot != STANDARD_OUTPUT:
        _check_writable(options.plot)
    recording = cut(_read(path, request), options.from_s, options.to_s)
    notes, sine = list(recording.notes), None
    if recording.sine:
        sine = RecordedSine.fitted(recording.sine, options.gain, options.offset_v)
        notes.append(sine.describe())
    for note in notes:
        print(f"utach: {note}", file=sys.stderr)
    player = Player(recording, sine, settings)
    _play(player, options)
    if options.plot:
        from utach_tools.replay.plot import draw

        draw(player.history, path.name, options.plot)
    if sys.stderr.isatty():
        sys.stdout.flush()
        print(*summary(player.history), sep="\n", file=sys.stderr)


def _check_writable(plot: Path) -> None:
    """Before the long work, and without touching a picture that is there."""
    if plot.is_dir() or not os.access(plot if plot.exists() else plot.parent, os.W_OK):
        raise UtachError(f"cannot write {plot}: give --plot a file in a folder that can be written")


def _read(path: Path, request: Request) -> Recording:
    def bar(file: BinaryIO) -> Bar:
        size = os.fstat(file.fileno()).st_size or 1
        return Bar("Reading", lambda: file.tell() / size)

    return load_recording(path, request, bar)


def _play(player: Player, options: Options) -> None:
    wants_rows = options.plot != STANDARD_OUTPUT
    rows_show_progress = wants_rows and sys.stdout.isatty() and options.every_ns < _SPARSE_ROWS_NS
    with Bar("Playing", lambda: player.done, wanted=not rows_show_progress):
        for line in player.lines(options.every_ns, options.detail):
            if wants_rows:
                sys.stdout.write(f"{line}\n")
