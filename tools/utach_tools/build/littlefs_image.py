"""The file system that MicroPython keeps in the Pico's flash."""

from pathlib import Path, PurePosixPath

from littlefs import LittleFS, LittleFSError, UserContext

from utach_tools.errors import UtachError

FLASH_ADDRESS = 0x1000_0000
FLASH_BYTES = 2 << 20
BLOCK_BYTES = 4096
SIZES_BYTES = {"pico": 1408 * 1024, "pico-w": 848 * 1024}  # each ends where the flash ends
SIZE_BYTES = SIZES_BYTES["pico"]
FLASH_OFFSET = FLASH_BYTES - SIZE_BYTES
BLOCK_COUNT = SIZE_BYTES // BLOCK_BYTES
_PAGE_BYTES = 256
_DISK_VERSION = 0x0002_0000
_NEWEST_DISK_VERSION = 0


def pack(directory: Path, size_bytes: int = SIZE_BYTES) -> bytes:
    """Return a whole file system that holds what the directory holds."""
    if not directory.is_dir():
        raise UtachError(f"{directory} is not a directory: name the one that holds the files")
    context = UserContext(size_bytes)
    volume = _volume(context, _DISK_VERSION)
    volume.format()
    volume.mount()
    try:
        for path in sorted(directory.rglob("*")):
            name = path.relative_to(directory).as_posix()
            if path.is_dir():
                volume.mkdir(name)
            else:
                with volume.open(name, "wb") as file:
                    file.write(path.read_bytes())
    except LittleFSError as error:
        raise UtachError(
            f"{directory} does not fit the Pico's {size_bytes // 1024} KB ({error}): remove files"
        ) from error
    volume.unmount()
    return bytes(context.buffer)


def unpack(image: bytes) -> dict[str, bytes]:
    """Return every file by its path, such as `utach/number.mpy`."""
    context = UserContext(len(image))
    context.buffer[:] = image
    volume = _volume(context, _NEWEST_DISK_VERSION)  # the board upgrades it when it writes
    volume.mount()
    files = {}
    for folder, _, names in volume.walk("/"):
        for name in names:
            path = str(PurePosixPath(folder, name)).lstrip("/")
            with volume.open(path, "rb") as file:
                files[path] = file.read()
    volume.unmount()
    return files


def _volume(context: UserContext, disk_version: int) -> LittleFS:
    return LittleFS(
        context=context,
        mount=False,
        block_size=BLOCK_BYTES,
        block_count=len(context.buffer) // BLOCK_BYTES,
        read_size=_PAGE_BYTES,
        prog_size=_PAGE_BYTES,
        cache_size=4 * _PAGE_BYTES,  # as on the board, which cannot read larger inline files
        disk_version=disk_version,
    )
