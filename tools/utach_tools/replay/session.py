"""Runs `utach replay`: the rows on standard output, and all else on standard error."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from utach_tools.replay.load import load_recording
from utach_tools.replay.player import Player, settings_for
from utach_tools.replay.recording import Recording, Request
from utach_tools.replay.stretch import RecordedSine, cut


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
    recording = cut(_read(path, request), options.from_s, options.to_s)
    notes, sine = list(recording.notes), None
    if recording.sine:
        sine = RecordedSine.fitted(recording.sine, options.gain, options.offset_v)
        notes.append(sine.describe())
    for note in notes:
        print(f"utach: {note}", file=sys.stderr)
    player = Player(recording, sine, settings)
    for line in player.lines(options.every_ns, options.detail):
        print(line)


def _read(path: Path, request: Request) -> Recording:
    return load_recording(path, request)
