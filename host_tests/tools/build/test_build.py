import json
import runpy
import struct
import subprocess
import sys
from pathlib import Path

import mpy_cross
import pytest

from host_tests.rigs.board_files import PICO
from utach import schema
from utach_tools.build import littlefs_image, output
from utach_tools.build.firmware import build, package_sources
from utach_tools.build.mip_package import package_json
from utach_tools.config.parse import settings_from
from utach_tools.errors import UtachError

ROOT = Path(__file__).parents[3]
ARMV6M, ARMV7EMSP = 4, 7  # as MicroPython's py/persistentcode.h numbers them


def tree(folder):
    paths = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


@pytest.mark.parametrize(
    ("board", "port", "cpu"), [("pico", "rp2", ARMV6M), ("pyboard", "stm32", ARMV7EMSP)]
)
def test_a_build_is_main_and_compiled_modules_of_one_port(tmp_path, board, port, cpu):
    build(board, tmp_path / "out", schema.DEFAULTS)
    files = tree(tmp_path / "out")
    assert {name for name in files if "/" not in name} == {
        "main.py",
        "utach_board.mpy",
        "utach_config.mpy",
    }
    ports = {path.parts[2] for path in package_sources(port) if path.parts[1:-2] == ("ports",)}
    assert ports == {port}
    assert not [name for name in files if name.endswith(".py") and name != "main.py"]
    for name in (name for name in files if name.endswith(".mpy")):
        assert files[name][:2] == b"M\x06"
        assert files[name][2] in (0, cpu << 2 | 3), "bytecode, or format 6.3 for this CPU"
        assert str(ROOT).encode() not in files[name]
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


def test_a_pyboard_build_takes_at_most_85_of_its_95_kb(tmp_path):
    files = build("pyboard", tmp_path / "out", schema.DEFAULTS)
    assert sum(map(len, files.values())) <= 85 * 1024
    folders = {parent for name in files for parent in Path(name).parents}
    sectors = sum(-(-len(content) // 512) for content in files.values()) + 2 * len(folders)
    fat_and_root_sectors, factory_file_sectors = 34, 16
    assert sectors + fat_and_root_sectors + factory_file_sectors <= 112 * 2


def test_another_process_builds_the_same_bytes(tmp_path):
    command = [sys.executable, "-m", "utach_tools", "build", "--board", "pico", "--out", "a"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    assert tree(tmp_path / "a") == build("pico", tmp_path / "b")


def test_a_rebuild_leaves_nothing_of_the_one_before(tmp_path):
    build("pico", tmp_path / "out", schema.DEFAULTS)
    files = build("pico", tmp_path / "out")
    assert "utach_config.mpy" not in files
    assert tree(tmp_path / "out") == files


@pytest.mark.parametrize("name", ["notes.txt", "main.py", "utach_board.mpy", "utach/mine.mpy"])
@pytest.mark.parametrize("was_built", [False, True])
def test_a_folder_with_anything_of_the_users_is_left_alone(tmp_path, name, was_built):
    if was_built:
        build("pico", tmp_path)
    (tmp_path / name).parent.mkdir(exist_ok=True)
    with (tmp_path / name).open("a") as file:
        file.write("print('mine')\n")
    before = tree(tmp_path)
    with pytest.raises(UtachError, match="left alone"):
        build("pico", tmp_path)
    assert tree(tmp_path) == before


def test_an_empty_folder_of_the_users_is_kept_too(tmp_path):
    build("pico", tmp_path)
    (tmp_path / "logs").mkdir()
    with pytest.raises(UtachError, match="logs is not as"):
        build("pico", tmp_path)


def test_a_failed_write_leaves_the_earlier_build(tmp_path, monkeypatch):
    before = build("pico", tmp_path / "out")
    write_files = output.write_files

    def fill_the_disk(files, folder):
        write_files(dict(list(files.items())[:2]), folder)
        raise OSError("No space left on device")

    monkeypatch.setattr(output, "write_files", fill_the_disk)
    with pytest.raises(OSError):
        build("pico", tmp_path / "out", schema.DEFAULTS)
    assert tree(tmp_path) == {f"out/{name}": content for name, content in before.items()}


def test_a_board_file_of_ones_own_changes_only_the_wiring(tmp_path):
    (tmp_path / "mine.py").write_text(PICO + "HEARTBEAT_LED = 22\nRELAYS = range(8, 15)\n")
    mine, standard = build(str(tmp_path / "mine.py"), tmp_path / "a"), build("pico", tmp_path / "b")
    assert {name for name in mine if mine[name] != standard[name]} == {"main.py", "utach_board.mpy"}


def test_a_setting_that_the_chip_cannot_do_is_refused_with_the_reason(tmp_path):
    from utach.ports.stm32.limits import LIMITS, REASONS

    for index, (lowest, highest) in LIMITS.items():
        values = settings_from({})
        values[index] = highest + 1 if highest < schema.HIGHEST[index] else lowest - 1
        with pytest.raises(UtachError) as caught:
            build("pyboard", tmp_path / "out", values)
        assert schema.key_of(index) in str(caught.value)
        assert REASONS[index] in str(caught.value)
    assert LIMITS


@pytest.fixture
def micropython(tmp_path, monkeypatch):
    """A stand-in image that ends in the middle of a sector, as the official one does."""
    blocks = [
        struct.pack(
            "<8I", 0x0A324655, 0x9E5D5157, 0x2000, 0x10000000 + 256 * n, 256, n, 19, 0xE48BFF56
        )
        + bytes([n] * 256).ljust(476, b"\0")
        + struct.pack("<I", 0x0AB16F30)
        for n in range(19)
    ]
    (tmp_path / "image.uf2").write_bytes(b"".join(blocks))
    monkeypatch.setenv("UTACH_MICROPYTHON", str(tmp_path / "image.uf2"))
    return tmp_path / "image.uf2"


def test_the_uf2_survives_the_boot_roms_way_of_erasing_over_an_old_flash(tmp_path, micropython):
    files = build("pico", tmp_path / "out", uf2=tmp_path / "one.uf2")
    content = (tmp_path / "one.uf2").read_bytes()
    flash, erased = bytearray(2 << 20), set()
    for place, block in enumerate(struct.iter_unpack("<8I256s224x", content)):
        _, _, _, address, _, number, count, _, data = block
        assert (number, count) == (place, len(content) // 512)
        offset = address - 0x10000000
        if number // 16 not in erased:
            erased.add(number // 16)
            flash[offset & ~4095 : (offset | 4095) + 1] = b"\xff" * 4096
        assert flash[offset : offset + 256] == b"\xff" * 256
        flash[offset : offset + 256] = data
    assert flash[: 19 * 256] == b"".join(bytes([n] * 256) for n in range(19))
    assert flash[0xA0000:] == littlefs_image.pack(tmp_path / "out")
    assert littlefs_image.unpack(bytes(flash[0xA0000:])) == files


def test_uf2_alone_writes_one_file_and_no_target_at_all_is_wrong_usage(tmp_path, micropython):
    command = [sys.executable, "-m", "utach_tools", "build", "--board", "pico"]
    refused = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (refused.returncode, "--out DIR, or --uf2 FILE" in refused.stderr) == (2, True)
    subprocess.run([*command, "--uf2", "one.uf2"], cwd=tmp_path, check=True, capture_output=True)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["image.uf2", "one.uf2"]


def test_the_picos_image_is_refused_for_a_pico_w(tmp_path, micropython, monkeypatch):
    monkeypatch.setenv("UTACH_MICROPYTHON_PICO_W", str(micropython))
    with pytest.raises(UtachError, match="UF2 for the pico-w"):
        build("pico-w", None, uf2=tmp_path / "one.uf2")


@pytest.mark.parametrize(
    ("name", "cause"),
    [("out/one.uf2", "outside"), ("notes.txt", "no UF2"), ("a.uf2", "not a whole")],
)
def test_a_uf2_that_cannot_be_made_leaves_everything_as_it_was(tmp_path, micropython, name, cause):
    (tmp_path / "notes.txt").write_text("mine")
    micropython.write_bytes(micropython.read_bytes()[:-512])
    before = tree(tmp_path)
    with pytest.raises(UtachError, match=cause):
        build("pico", tmp_path / "out", uf2=tmp_path / name)
    assert tree(tmp_path) == before


def test_package_json_lists_every_source_file_of_a_pico():
    text = (ROOT / "package.json").read_text()
    assert text.strip() == package_json(), "run `make docs`"
    urls = dict(json.loads(text)["urls"])
    assert {"utach_board.py", "utach/boot.py", "utach/ports/rp2/hardware.py"} <= urls.keys()
    assert all((ROOT / source).is_file() for source in urls.values())


def test_every_file_that_manifest_py_freezes_compiles_as_it_is(tmp_path):
    frozen = []

    def package(name, base_path, opt):
        frozen.extend((path, opt) for path in (ROOT / base_path / name).rglob("*.py"))

    runpy.run_path(str(ROOT / "manifest.py"), {"include": lambda path: None, "package": package})
    assert ROOT / "firmware/utach/boot.py" in dict(frozen)
    for path, opt in frozen:
        assert mpy_cross.run("-march=armv6m", f"-O{opt}", "-o", tmp_path / "a", path).wait() == 0
