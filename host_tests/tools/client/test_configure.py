"""Changing settings, on a bus where things go wrong."""

import random

import pytest

from host_tests.rigs.adapter import Adapter
from host_tests.rigs.bench import INDEX, register_of, sealed
from host_tests.rigs.command_line import fails, run, succeeds
from utach import schema
from utach.settings import Settings
from utach_tools.client.plan import plan_writes

FAR_APART = ("input.rated_hz=60", "relays.j7.latch=true")


@pytest.fixture
def adapter(monkeypatch):
    return Adapter(monkeypatch)


def config(*arguments):
    return ("config", *arguments, *Adapter.OPTIONS)


def value(adapter, key):
    return adapter.rig.board.unit.settings.values[INDEX[key]]


def test_one_bad_value_keeps_a_whole_file_from_being_written(adapter, tmp_path):
    file = tmp_path / "unit.toml"
    file.write_text('[input]\ngate_ms = 20\n[relays.j7]\nsetpont = "1%"\n')
    assert "relays.j7.setpoint?" in fails(*config("apply", file))
    assert not adapter.writes


def test_nothing_is_written_for_a_dry_run_or_for_values_that_are_there_already(adapter):
    assert "50 -> 20" in succeeds(*config("set", "input.gate_ms=20", "--dry-run"))
    assert succeeds(*config("set", "input.gate_ms=50")) == "Nothing to change.\n"
    assert not adapter.writes


def test_apply_restores_what_a_file_omits_but_leaves_the_unit_where_it_is(monkeypatch, tmp_path):
    adapter = Adapter(monkeypatch, {"serial.address": 5, "input.gate_ms": 20})
    file = tmp_path / "unit.toml"
    file.write_text("[input]\nrated_hz = 60\n")
    out = succeeds(*config("apply", file, "--address", 5))
    assert out == "input.rated_hz: 50 -> 60\ninput.gate_ms: 20 -> 50\nStored.\n"
    assert adapter.writes == [(register_of("input.rated_hz"), 4)]


def test_a_change_of_everything_about_the_line_is_followed_locked_last_and_stored(adapter):
    line = ("serial.address=17", "serial.baud=19200", "serial.parity=odd", "serial.stop_bits=1.5")
    out = succeeds(*config("set", "serial.write_lock=true", "profile=zxd-a", *line, *FAR_APART))
    there = "--address 17 --baud 19200 --parity odd --stop-bits 2"
    assert there in out
    assert [first for first, _ in adapter.writes] == [
        register_of(key) for key in ("relays.j7.latch", "profile", "serial.write_lock")
    ]
    functions = [request[1] for request in adapter.requests]
    assert functions[functions.index(16) + 1] == 16  # nothing prolongs the mix
    adapter.rig.board.power_cycle()
    assert [value(adapter, key) for key in ("relays.j7.latch", "serial.write_lock")] == [1, 1]
    assert "code 40" in fails(*config("set", "input.gate_ms=20", *there.split()))


@pytest.mark.parametrize("setting", ["serial.address=9", "serial.write_lock=true"])
def test_a_lost_reply_to_a_write_that_cannot_be_repeated_does_no_harm(adapter, setting):
    adapter.tamper = lambda request, reply: b"" if reply[1:2] == b"\x10" else reply
    assert "Stored." in succeeds(*config("set", setting))


def test_an_address_that_another_device_has_is_refused(adapter):
    adapter.tamper = lambda request, reply: sealed("09 83 02") if request[0] == 9 else reply
    assert "another device answers at address 9" in fails(*config("set", "serial.address=9"))
    assert not adapter.writes


def test_the_first_write_is_undone_when_the_board_refuses_the_second(adapter):
    adapter.rig.board.unit.settings._limits = {schema.RATED_MILLIHZ: (1, 55_000)}
    error = fails(*config("set", *FAR_APART))
    assert "nothing was changed" in error and "input.rated_hz" in error
    assert len(adapter.writes) == 3
    assert list(adapter.rig.board.unit.settings.values) == list(schema.DEFAULTS)


def test_losing_the_port_between_two_writes_is_admitted(adapter):
    def unplug_at_second_write(request, reply):
        adapter.plugged = len(adapter.writes) < 2
        return reply

    adapter.tamper = unplug_at_second_write
    assert "only part of the change" in fails(*config("set", *FAR_APART))


def test_a_unit_that_cannot_store_is_not_called_stored(adapter, monkeypatch):
    monkeypatch.setattr(adapter.rig.board.hardware.files, "poll", lambda: -1)
    outcome = run(*config("set", "input.gate_ms=20"))
    assert outcome.status == 1 and "Stored" not in outcome.out
    assert "a restart will lose them (cannot store settings)" in outcome.err


def test_a_later_release_is_used_as_far_as_it_is_known(adapter):
    def release_6_1_2(request, reply):
        is_live = request[2:4] == b"\x10\x00"
        return sealed(reply[:5] + (60102).to_bytes(2) + reply[7:-2]) if is_live else reply

    adapter.tamper = release_6_1_2
    outcome = run(*config("show"))
    assert outcome.status == 0 and "runs 6.1.2; settings added since" in outcome.err
    adapter.rig.board.unit.settings.values[schema.VIEW] = 7
    assert "display.view has a value, 7," in fails(*config("show"))


def test_export_keeps_a_file_that_exists_unless_asked(adapter, tmp_path):
    file = tmp_path / "unit.toml"
    file.write_text("mine")
    assert "--overwrite" in fails(*config("export", file))
    assert file.read_text() == "mine"
    succeeds(*config("export", file, "--overwrite"))
    assert 'profile = "f98b"' in file.read_text()


def test_reset_needs_a_yes_and_follows_the_unit_to_the_default_line(adapter):
    succeeds(*config("set", "serial.address=9"))
    assert "--yes" in fails(*config("reset", "--address", 9), status=2)
    assert "--address 1 " in succeeds(*config("reset", "--address", 9, "--yes"))


def test_the_planned_writes_give_the_firmware_exactly_the_wanted_settings():
    chance = random.Random(1)
    moving = (schema.PROFILE, schema.ANALOG_SIGNAL, schema.BIDIRECTIONAL)

    def varied(values):
        values = list(values)
        for index in (*chance.sample(moving, 1), *chance.sample(range(schema.COUNT), 2)):
            values[index] = chance.randint(schema.LOWEST[index], schema.HIGHEST[index])
        return values

    for _ in range(1000):
        old = varied(schema.DEFAULTS)
        for index in schema.DEPENDENT:
            old[index] = schema.default_of(index, old)
        new = varied(old)
        unit = Settings(old)
        writes = plan_writes(old, new)
        for span in writes:
            unit.begin(span.start, span.stop)
            for index in span:
                unit.put(index, new[index])
            assert 2 * len(span) <= 123 and unit.commit()
        assert list(unit.values) == new and len(writes) <= 2
