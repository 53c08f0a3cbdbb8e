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

from utach_tools.replay.recording import (
    CUT_IT,
    HIGH_AT_START_NS,
    Recording,
    RecordingError,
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


def read_sigrok(file: BinaryIO, names: Sequence[str], samplerate_hz: int | None) -> Recording:
    try:
        with ZipFile(file) as archive:
            return _read(archive, names, samplerate_hz)
    except (
        BadZipFile,
        zlib.error,
        EOFError,
        ValueError,
        RuntimeError,  # a password, or a feature that zipfile lacks
        configparser.Error,
    ) as error:
        raise damaged(error) from None


def _read(archive: ZipFile, names: Sequence[str], samplerate_hz: int | None) -> Recording:
    if any(item.compress_type not in (ZIP_STORED, ZIP_DEFLATED) for item in archive.infolist()):
        raise damaged("it is packed as sigrok never does")  # and would unpack without a bound
    device = _device(archive)
    rate_hz = choose_rate(parse_rate(device.get("samplerate", "")), samplerate_hz)
    probes = {
        name: int(match[1]) - 1
        for key, name in device.items()
        if (match := re.fullmatch(r"probe(\d+)", key))
    }
    bits = [find_channel(probes, name) for name in names]
    unit_bytes = int(device.get("unitsize", "0"))
    if not all(0 <= bit < 8 * unit_bytes <= 8 * _BLOCK_BYTES for bit in bits):
        raise damaged(f"samples of {unit_bytes} bytes cannot hold that channel")
    chunks = _chunks(archive, device.get("capturefile", "logic-1"))
    total_bytes = sum(chunk.file_size for chunk in chunks)
    if total_bytes > _MOST_BYTES:
        raise RecordingError(f"unpacks to over {_MOST_BYTES // 10**9} GB: {CUT_IT}")
    duration_ns = checked_duration_ns(total_bytes // unit_bytes, rate_hz)
    channels = [array("q") for _ in bits]
    done = 0
    for block in _blocks(archive, chunks, unit_bytes):
        for times_ns, bit in zip(channels, bits, strict=True):
            _add_transitions(times_ns, block[:, bit // 8] & 1 << bit % 8 != 0, done, int(rate_hz))
        done += len(block)
    if done * unit_bytes != total_bytes:
        raise damaged("the last sample is incomplete")
    return Recording(channels, duration_ns)


def _device(archive: ZipFile) -> dict[str, str]:
    version = _text(archive, "version").strip()
    if version not in ("1", "2"):
        raise RecordingError(f"is of sigrok format {version[:8]!r}, not 1 or 2: export it as VCD")
    metadata = configparser.ConfigParser(interpolation=None, strict=False, delimiters="=")
    metadata.read_string(_text(archive, "metadata"))
    return dict(metadata.items("device 1"))


def _text(archive: ZipFile, name: str) -> str:
    if name not in archive.namelist():
        raise RecordingError(f"is a zip file with no {name!r}: give a sigrok .sr or a VCD file")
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
) -> Iterator[NDArray[np.uint8]]:
    """Yield samples as rows of bytes. A chunk may end in the middle of one."""
    data = b""
    for chunk in chunks:
        with archive.open(chunk) as member:
            while more := member.read(_BLOCK_BYTES):
                data += more
                if whole := len(data) - len(data) % unit_bytes:
                    yield np.frombuffer(data, np.uint8, whole).reshape(-1, unit_bytes)
                    data = data[whole:]


def _add_transitions(
    times_ns: "array[int]", levels: NDArray[np.bool_], first_sample: int, rate_hz: int
) -> None:
    if not first_sample and levels[0]:
        times_ns.append(HIGH_AT_START_NS)
    samples = np.flatnonzero(np.diff(levels, prepend=len(times_ns) % 2 == 1)).astype(np.int64)
    check_transitions(len(times_ns) + len(samples))
    times_ns.frombytes(((samples + first_sample) * 10**9 // rate_hz).tobytes())
