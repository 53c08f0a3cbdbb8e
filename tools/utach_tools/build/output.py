"""Puts a build in place whole or not at all, and never over anything that it did not make."""

import tempfile
from collections.abc import Mapping
from pathlib import Path

from utach_tools.build import littlefs_image
from utach_tools.build.board_file import Board
from utach_tools.build.contents import MAIN, is_as_built
from utach_tools.build.image import require_image
from utach_tools.build.uf2 import is_uf2, joined
from utach_tools.errors import UtachError


def write_files(files: Mapping[str, bytes], folder: Path) -> None:
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


def check_targets(out: Path | None, uf2: Path | None) -> None:
    if out:
        _check_folder(out)
    if uf2 and out and uf2.resolve().is_relative_to(out.resolve()):
        raise UtachError(f"{uf2} would be among the board's files: put it outside {out}")
    if uf2 and uf2.exists() and not is_uf2(uf2):
        raise UtachError(f"{uf2} exists and is no UF2 file: give --uf2 another name")


def deliver(board: Board, files: Mapping[str, bytes], out: Path | None, uf2: Path | None) -> None:
    """Write the files as a folder, or with MicroPython as one UF2 file, or both."""
    if uf2 and board["PORT"] != "rp2":
        raise UtachError("only a Pico takes a UF2 file: leave out --uf2, and use utach flash")
    check_targets(out, uf2)
    if uf2:
        model = uf2_model(board)
        with tempfile.TemporaryDirectory() as scratch:
            write_files(files, Path(scratch))
            file_system = littlefs_image.pack(Path(scratch), littlefs_image.SIZES_BYTES[model])
        replace_file(uf2, joined(require_image(model), file_system, model))
    if out:
        replace_folder(out, files)


def uf2_model(board: Board) -> str:
    return str(board["MODEL"] or "pico")


def replace_folder(out: Path, files: Mapping[str, bytes]) -> None:
    out = out.resolve()
    out.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=out.parent, prefix=".utach-") as scratch:
        new, old = Path(scratch, "new"), Path(scratch, "old")
        write_files(files, new)
        try:
            if out.exists():
                out.rename(old)
            new.rename(out)
        finally:
            if old.exists() and not out.exists():
                old.rename(out)


def replace_file(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".utach-") as scratch:
        Path(scratch, "new").write_bytes(content)
        Path(scratch, "new").replace(path)


def _check_folder(out: Path) -> None:
    if out.exists() and not out.is_dir():
        raise UtachError(f"{out} is a file: give --out a new or empty folder")
    if Path.cwd().is_relative_to(out.resolve()):
        raise UtachError(f"{out} is or holds the current folder: give --out another")
    if foreign := _first_foreign(out):
        raise UtachError(
            f"{foreign} is not as utach build made it, so {out} was left alone: "
            "give --out a new or empty folder"
        )


def _first_foreign(out: Path) -> Path | None:
    main = (out / MAIN).read_bytes() if (out / MAIN).is_file() else b""
    for path in out.rglob("*"):
        name = path.relative_to(out).as_posix()
        if path.is_dir():
            is_ours = f" {name}/".encode(errors="replace") in main
        else:
            is_ours = path.is_file() and is_as_built(name, path.read_bytes(), main)
        if path.is_symlink() or not is_ours:
            return path
    return None
