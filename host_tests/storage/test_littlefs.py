"""Power cuts and damage under real littlefs."""

from random import Random

import pytest

from host_tests.storage.media import in_force, numbered, run_slowly, start_on, unit_on, write_all
from host_tests.storage.nor_flash import NorFlash
from utach.settings import Settings
from utach.status import Status
from utach.storage.store import Store
from utach_tools.build import littlefs_image

# Small ones share their blocks with the settings.
OTHER_FILES = {"main.py": b"m" * 100, "board.py": b"b" * 500, "utach/unit.mpy": b"u" * 5000}
WRITES = 16


@pytest.fixture
def flash(tmp_path):
    (tmp_path / "utach").mkdir()
    for name, content in OTHER_FILES.items():
        (tmp_path / name).write_bytes(content)
    return NorFlash.holding(littlefs_image.pack(tmp_path))


def store(flash, values):
    settings = Settings(numbered(0))
    keeper = Store(flash.slots(), settings, Status())
    assert settings.replace(values)
    for now_ms in range(0, 1000, 50):
        if keeper.due(now_ms):
            keeper.step()


def other_files(flash):
    volume, files = flash.mounted(), {}
    for name in OTHER_FILES:
        with volume.open(name, "rb") as file:
            files[name] = file.read()
    return files


def test_a_cut_at_any_step_leaves_the_old_or_the_new_settings_and_room_for_the_next(
    flash, record_property
):
    random = Random(0)
    rig = unit_on(flash.slots)
    cuts = compactions = steps = 0
    for number in range(1, WRITES + 1):
        flash.steps.clear()
        write_all(rig, numbered(number))
        run_slowly(rig, 0.4)
        assert start_on(flash.slots()) == (numbered(number), 0)
        assert flash.steps
        steps += len(flash.steps)
        compactions += sum(step.erases for step in flash.steps)
        for step in flash.steps:
            for after_cut in map(NorFlash, step.cuts(random)):
                cuts += 1
                assert start_on(after_cut.slots()) in (
                    (numbered(number - 1), 0),
                    (numbered(number), 0),
                )
                store(after_cut, numbered(999))
                assert start_on(after_cut.slots()) == (numbered(999), 0)
                assert other_files(after_cut) == OTHER_FILES
    assert compactions >= 4
    record_property("figures", {"cuts": cuts, "steps": steps, "compactions": compactions})


def test_a_damaged_byte_under_the_file_system_leaves_a_whole_set_that_was_once_stored(flash):
    """littlefs takes such damage for a power cut and goes back, so the unit cannot report it."""
    for number in range(1, 6):
        store(flash, numbered(number))
    found = set()
    for number, block in flash.blocks.items():
        for at in range(0, len(block) if b"utach-settings" in block else 0, 7):
            damaged = block[:at] + bytes([block[at] ^ 1 << at % 8]) + block[at + 1 :]
            found.add(start_on(NorFlash(flash.blocks | {number: damaged}).slots())[0])
    assert numbered(5) in found
    assert found <= {numbered(number) for number in range(1, 6)}


def test_a_whole_unit_starts_on_what_it_stored(flash):
    rig = unit_on(flash.slots)
    write_all(rig, numbered(7))
    run_slowly(rig, 1)
    assert in_force(unit_on(NorFlash(flash.blocks).slots)) == numbered(7)
