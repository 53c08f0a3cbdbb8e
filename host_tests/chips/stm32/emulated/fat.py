"""The FAT12 volume in the pyboard's flash, laid out as MicroPython formats it."""

import struct
from collections.abc import Iterator, Mapping
from itertools import count

_SECTOR, _SECTORS, _ROOT_ENTRIES = 512, 224, 512  # a cluster is one sector
_ROOT = 2 * _SECTOR  # after the boot sector and the one table
_ENTRY = struct.Struct("<11sBB13xHI")  # name, attributes, case, first cluster, size
_DATA = _ROOT + _ROOT_ENTRIES * _ENTRY.size
_FIRST_CLUSTER, _LAST_IN_CHAIN = 2, 0xFFF
_LABEL, _FOLDER, _LONG_NAME, _LAST_PART, _DELETED = 0x08, 0x10, 0x0F, 0x40, 0xE5
_LOWER_STEM, _LOWER_SUFFIX = 0x08, 0x10
_PART_BYTES = 26  # of a long name in one entry
CAPACITY_BYTES = _SECTORS * _SECTOR - _DATA


def pack(files: Mapping[str, bytes]) -> bytes:
    """Return a whole volume with these files, which are given by paths such as `utach/boot.mpy`."""
    table = [0xFF8, _LAST_IN_CHAIN]
    data = bytearray()
    numbers = count()

    def store(content: bytes) -> int:
        first, clusters = len(table), -(-len(content) // _SECTOR)
        table.extend([*range(first + 1, first + clusters), _LAST_IN_CHAIN][:clusters])
        data.extend(content.ljust(clusters * _SECTOR, b"\0"))
        return first if content else 0

    def listing(folder: str) -> bytes:
        entries = b""
        inside = {path[len(folder) :].split("/")[0] for path in files if path.startswith(folder)}
        for name in sorted(inside):
            short, path = b"F%-10d" % next(numbers), folder + name
            if path in files:
                entry = _ENTRY.pack(short, 0, 0, store(files[path]), len(files[path]))
            else:
                entry = _ENTRY.pack(short, _FOLDER, 0, store(listing(path + "/")), 0)
            entries += _long_name_entries(name, short) + entry
        return entries

    root = listing("")
    if len(data) > CAPACITY_BYTES:
        raise ValueError(f"the files need {len(data)} bytes, and a pyboard has {CAPACITY_BYTES}")
    boot = struct.pack(
        "<11sHBHBHHBH30x8s448xH",
        *(b"\xeb\xfe\x90MSDOS5.0", _SECTOR, 1, 1, 1, _ROOT_ENTRIES, _SECTORS, 0xF8, 1),
        *(b"FAT     ", 0xAA55),
    )
    links = sum(link << 12 * at for at, link in enumerate(table)).to_bytes(_SECTOR, "little")
    return (boot + links + root).ljust(_DATA, b"\0") + data.ljust(CAPACITY_BYTES, b"\xff")


def unpack(volume: bytes) -> dict[str, bytes]:
    links = _links(volume)

    def chain(cluster: int) -> bytes:
        content = b""
        while _FIRST_CLUSTER <= cluster < len(links) and len(content) < CAPACITY_BYTES:
            content += volume[_DATA + (cluster - _FIRST_CLUSTER) * _SECTOR :][:_SECTOR]
            cluster = links[cluster]
        return content

    def walk(folder: str, listing: bytes) -> Iterator[tuple[str, bytes]]:
        for name, attributes, cluster, size in _entries(listing):
            if not attributes & _FOLDER:
                yield folder + name, chain(cluster)[:size]
            elif name not in (".", ".."):
                yield from walk(f"{folder}{name}/", chain(cluster))

    return dict(walk("", volume[_ROOT:_DATA]))


def used_bytes(volume: bytes) -> int:
    return _SECTOR * sum(map(bool, _links(volume)[_FIRST_CLUSTER:]))


def _links(volume: bytes) -> list[int]:
    table = int.from_bytes(volume[_SECTOR:_ROOT], "little")
    return [table >> 12 * at & 0xFFF for at in range(_FIRST_CLUSTER + CAPACITY_BYTES // _SECTOR)]


def _long_name_entries(name: str, short: bytes) -> bytes:
    checksum = 0
    for byte in short:
        checksum = (checksum >> 1 | checksum << 7) + byte & 0xFF
    text = name.encode("utf-16-le")
    entries = b""
    for number, at in enumerate(range(0, len(text), _PART_BYTES), 1):
        part = (text + b"\0\0")[at : at + _PART_BYTES].ljust(_PART_BYTES, b"\xff")
        order = number | _LAST_PART * (at + _PART_BYTES >= len(text))
        fields = (order, part[:10], _LONG_NAME, checksum, part[10:22], part[22:])
        entries = struct.pack("<B10sBxB12s2x4s", *fields) + entries
    return entries


def _entries(listing: bytes) -> Iterator[tuple[str, int, int, int]]:
    long_name = b""
    for at in range(0, len(listing), _ENTRY.size):
        raw = listing[at : at + _ENTRY.size]
        short, attributes, case, cluster, size = _ENTRY.unpack(raw)
        if raw[0] in (0, 0xFF):
            return
        if raw[0] != _DELETED and attributes == _LONG_NAME:
            long_name = raw[1:11] + raw[14:26] + raw[28:] + long_name
            continue
        if raw[0] != _DELETED and not attributes & _LABEL:
            stem, suffix = short[:8].decode("cp437").rstrip(), short[8:].decode("cp437").rstrip()
            stem = stem.lower() if case & _LOWER_STEM else stem
            suffix = suffix.lower() if case & _LOWER_SUFFIX else suffix
            name = long_name.decode("utf-16-le").partition("\0")[0]
            yield name or (f"{stem}.{suffix}" if suffix else stem), attributes, cluster, size
        long_name = b""
