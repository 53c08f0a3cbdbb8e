"""Reads sound files (.wav). Their channels are numbered from 0, and full scale is 1."""

from typing import BinaryIO

from utach_tools.replay.formats.samples import Gatherer, recording_of
from utach_tools.replay.recording import (
    Recording,
    RecordingError,
    Request,
    checked_duration_ns,
    choose_rate,
    find_channel,
    printable,
)

_BLOCK_FRAMES = 1 << 16
_SIDES = {"left": "0", "right": "1"}


def read_wav(file: BinaryIO, request: Request) -> Recording:
    import soundfile

    gatherers = [Gatherer() for _ in request.names]
    frames = 0
    try:
        with soundfile.SoundFile(file, "r") as sound:
            rate_hz = int(choose_rate(sound.samplerate, request.samplerate_hz))
            numbers = {str(number): number for number in range(sound.channels)}
            columns = [find_channel(numbers, _SIDES.get(n.lower(), n)) for n in request.names]
            checked_duration_ns(sound.frames, rate_hz)
            while len(block := sound.read(_BLOCK_FRAMES, "float32", always_2d=True)):
                for gatherer, column in zip(gatherers, columns, strict=True):
                    gatherer.add_evenly(frames, rate_hz, block[:, column])
                frames += len(block)
    except soundfile.LibsndfileError as error:
        raise RecordingError(
            f"is a WAV file that utach cannot read ({printable(error.error_string)}): "
            "export it again, as PCM"
        ) from None
    duration_ns = checked_duration_ns(frames, rate_hz)
    return recording_of([gatherer.samples() for gatherer in gatherers], request, duration_ns)
