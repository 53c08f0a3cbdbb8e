"""Reads sigrok's session files (.sr): a zip of metadata and raw samples, whole or in chunks."""

import configparser
import re
import zlib
from array import array
from collections.abc import Iterator, Sequence
from typing import BinaryIO
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile, ZipInfo

import numpy as np
from numpy.typing import NDArray

from utach_tools.replay.formats.samples import Gatherer
from utach_tools.replay.recording import (
    CUT_IT,
    HIGH_AT_START_NS,
    KNOWN_FORMS,
    Recording,
    RecordingError,
    Request,
    Samples,
    check_transitions,
    checked_duration_ns,
    choose_rate,
    damaged,
    find_channel,
    parse_rate,
)

# Good recordings compress a thousandfold, so only its size tells a zip bomb. This many samples
# times 10**9 also still fit 63 bits.
_MOST_BYTES = 4_000_000_000
_MOST_TEXT_BYTES = 1 << 16
_BLOCK_BYTES = 1 << 20
_FLOAT_BYTES = 4
_STRANGELY_PACKED = "is packed as sigrok never does: save it again in PulseView or sigrok-cli"


def read_sigrok(file: BinaryIO, request: Request) -> Recording:
    try:
        with ZipFile(file) as archive:
            return _read(archive, request)
    except (BadZipFile, zlib.error, EOFError, ValueError, configparser.Error) as error:
        raise damaged(error) from None
    except RuntimeError:  # a password, or a feature that zipfile lacks
        raise RecordingError(_STRANGELY_PACKED) from None


def _read(archive: ZipFile, request: Request) -> Recording:
    if any(item.compress_type not in (ZIP_STORED, ZIP_DEFLATED) for item in archive.infolist()):
        raise RecordingError(_STRANGELY_PACKED)  # and would unpack without a bound
    if sum(item.file_size for item in archive.infolist()) > _MOST_BYTES:
        raise RecordingError(f"unpacks to over {_MOST_BYTES // 10**9} GB: {CUT_IT}")
    device = _device(archive)
    rate_hz = int(choose_rate(parse_rate(device.get("samplerate", "")), request.samplerate_hz))
    channels: list[array[int]] = []
    sine, duration_ns = None, 0
    if request.square:
        channels, duration_ns = _read_logic(archive, device, request.square, rate_hz)
    if request.sine is not None:
        sine, duration_ns = _read_analog(archive, device, request.sine, rate_hz)
    return Recording(channels, duration_ns, sine)


def _read_logic(
    archive: ZipFile, device: dict[str, str], names: Sequence[str], rate_hz: int
) -> "tuple[list[array[int]], int]":
    bits = [find_channel(_numbered(device, "probe"), name) - 1 for name in names]
    unit_bytes = int(device.get("unitsize", "0"))
    if not all(0 <= bit < 8 * unit_bytes <= 8 * _BLOCK_BYTES for bit in bits):
        raise damaged(f"samples of {unit_bytes} bytes cannot hold that channel")
    chunks = _chunks(archive, device.get("capturefile", "logic-1"))
    duration_ns = checked_duration_ns(sum(c.file_size for c in chunks) // unit_bytes, rate_hz)
    channels = [array("q") for _ in bits]
    for first, block in _blocks(archive, chunks, unit_bytes):
        for times_ns, bit in zip(channels, bits, strict=True):
            _add_transitions(times_ns, block[:, bit // 8] & 1 << bit % 8 != 0, first, rate_hz)
    return channels, duration_ns


def _read_analog(
    archive: ZipFile, device: dict[str, str], name: str, rate_hz: int
) -> tuple[Samples, int]:
    number = find_channel(_numbered(device, "analog"), name, "analog")
    chunks = _chunks(archive, f"analog-1-{number}")
    duration_ns = checked_duration_ns(sum(c.file_size for c in chunks) // _FLOAT_BYTES, rate_hz)
    gatherer = Gatherer()
    for first, block in _blocks(archive, chunks, _FLOAT_BYTES):
        gatherer.add_evenly(first, rate_hz, block.view("<f4").ravel())
    return gatherer.samples(), duration_ns


def _numbered(device: dict[str, str], kind: str) -> dict[str, int]:
    matches = ((re.fullmatch(rf"{kind}(\d+)", key), name) for key, name in device.items())
    return {name: int(match[1]) for match, name in matches if match}


def _device(archive: ZipFile) -> dict[str, str]:
    version = _text(archive, "version").strip()
    if version not in ("1", "2"):
        raise RecordingError(f"is of sigrok format {version[:8]!r}, not 1 or 2: export it as VCD")
    metadata = configparser.ConfigParser(interpolation=None, strict=False, delimiters="=")
    metadata.read_string(_text(archive, "metadata"))
    return dict(metadata.items("device 1"))


def _text(archive: ZipFile, name: str) -> str:
    if name not in archive.namelist():
        raise RecordingError(
            f"is a zip file or a workbook with no {name!r}: export it as {KNOWN_FORMS}"
        )
    with archive.open(name) as member:
        text = member.read(_MOST_TEXT_BYTES + 1)
    if len(text) > _MOST_TEXT_BYTES:
        raise damaged(f"its {name} is too long")
    return text.decode("utf-8-sig", "replace")


def _chunks(archive: ZipFile, stem: str) -> list[ZipInfo]:
    items = {item.filename: item for item in archive.infolist()}
    if stem in items:
        return [items[stem]]
    count = sum(name.startswith(f"{stem}-") for name in items)
    try:
        return [items[f"{stem}-{number}"] for number in range(1, max(count, 1) + 1)]
    except KeyError as error:
        raise damaged(f"{error} is missing") from None


def _blocks(
    archive: ZipFile, chunks: list[ZipInfo], unit_bytes: int
) -> Iterator[tuple[int, NDArray[np.uint8]]]:
    """Yield samples as rows of bytes, with the number of the first. A chunk may end inside one."""
    data, done = b"", 0
    for chunk in chunks:
        with archive.open(chunk) as member:
            while more := member.read(_BLOCK_BYTES):
                data += more
                if whole := len(data) - len(data) % unit_bytes:
                    yield done, np.frombuffer(data, np.uint8, whole).reshape(-1, unit_bytes)
                    data, done = data[whole:], done + whole // unit_bytes
    if done * unit_bytes != sum(chunk.file_size for chunk in chunks):
        raise damaged("the last sample is incomplete")


def _add_transitions(
    times_ns: "array[int]", levels: NDArray[np.bool_], first_sample: int, rate_hz: int
) -> None:
    if not first_sample and levels[0]:
        times_ns.append(HIGH_AT_START_NS)
    samples = np.flatnonzero(np.diff(levels, prepend=len(times_ns) % 2 == 1)).astype(np.int64)
    check_transitions(len(times_ns) + len(samples))
    times_ns.frombytes(((samples + first_sample) * 10**9 // rate_hz).tobytes())
