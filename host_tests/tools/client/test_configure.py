"""Changing settings, on a bus where things go wrong."""

import json
import random

import pytest

from host_tests.rigs.adapter import Adapter
from host_tests.rigs.bench import INDEX, register_of, sealed
from host_tests.rigs.command_line import fails, run, succeeds
from utach import schema
from utach.settings import Settings
from utach_tools.client.plan import draft_writes, one_write

FAR_APART = ("input.rated_hz=60", "relays.j7.latch=true")
COMMAND = 0x1080
DRAFT_OFFSET = 0x180


@pytest.fixture
def adapter(monkeypatch):
    return Adapter(monkeypatch)


def config(*arguments):
    return ("config", *arguments, *Adapter.OPTIONS)


def value(adapter, key):
    return adapter.rig.board.unit.settings.values[INDEX[key]]


def as_release(number):
    def tamper(request, reply):
        is_live = request[2:4] == b"\x10\x00"
        return sealed(reply[:5] + number.to_bytes(2) + reply[7:-2]) if is_live else reply

    return tamper


def without_draft(monkeypatch, hz):
    adapter = Adapter(monkeypatch, hz=hz)
    adapter.tamper = as_release(99)
    return adapter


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
    assert out.startswith("input.rated_hz: 50 -> 60\ninput.gate_ms: 20 -> 50\nLevels that move")
    assert "  relays.j6.setpoint: 57.5 Hz -> 69 Hz\n" in out and out.endswith("Stored.\n")
    assert adapter.writes == [(register_of("input.rated_hz"), 4)]


def test_a_change_of_everything_about_the_line_is_followed_locked_last_and_stored(adapter):
    line = ("serial.address=17", "serial.baud=19200", "serial.parity=odd", "serial.stop_bits=1.5")
    out = succeeds(*config("set", "serial.write_lock=true", "profile=zxd-a", *line, *FAR_APART))
    there = "--address 17 --baud 19200 --parity odd --stop-bits 2"
    assert there in out
    assert [first for first, _ in adapter.writes] == [
        COMMAND,
        register_of("profile") + DRAFT_OFFSET,
        register_of("relays.j7.latch") + DRAFT_OFFSET,
        COMMAND,
        register_of("serial.write_lock"),
    ]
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


def test_no_relay_moves_while_the_rated_speed_and_every_setpoint_change(monkeypatch):
    adapter = Adapter(monkeypatch, {"relays.j7.latch": True}, hz=45)
    began_ns = adapter.rig.now_ns
    hertz = (2.5, 17.5, 25, 40, 47.5, 57.5, 70)
    same_speeds = [f"relays.j{n}.setpoint={hz} Hz" for n, hz in enumerate(hertz, 1)]
    succeeds(*config("set", "input.rated_hz=500", "creep.teeth=9", *same_speeds))
    assert (value(adapter, "relays.j7.setpoint"), value(adapter, "creep.teeth")) == (140_000, 9)
    assert adapter.rig.relay_history(began_ns) == []


@pytest.mark.parametrize("also", ["serial.address=9", "serial.word_order=low-first"])
def test_a_lost_reply_to_the_command_that_applies_a_draft_does_no_harm(adapter, also):
    def lose_it(request, reply):
        applies = request[2:9] == bytes.fromhex("1080 0001 02 0009")
        return b"" if applies and reply[1:2] == b"\x10" else reply

    adapter.tamper = lose_it
    assert "Stored." in succeeds(*config("set", also, *FAR_APART))
    assert value(adapter, "input.rated_hz") == 60_000


def test_a_draft_with_a_value_that_the_board_refuses_changes_nothing(adapter):
    adapter.rig.board.unit.settings._limits = {schema.RATED_MILLIHZ: (1, 55_000)}
    error = fails(*config("set", *FAR_APART))
    assert "nothing was changed" in error and "input.rated_hz" in error
    assert list(adapter.rig.board.unit.settings.values) == list(schema.DEFAULTS)


@pytest.mark.parametrize("after_writes", [1, 2, 3])
def test_another_master_s_change_ends_the_draft_and_is_kept(adapter, after_writes):
    def intrude(request, reply):
        if len(adapter.writes) == after_writes and request[1] == 16:
            adapter.rig.set("input.gate_ms", 20)
        return reply

    adapter.tamper = intrude
    fails(*config("set", *FAR_APART))
    keys = ("input.gate_ms", "input.rated_hz", "relays.j7.latch")
    assert [value(adapter, key) for key in keys] == [20, 50_000, 0]


def unplug_at_second_write(adapter):
    tamper = adapter.tamper

    def unplug(request, reply):
        adapter.plugged = len(adapter.writes) < 2
        return tamper(request, reply)

    adapter.tamper = unplug


def test_losing_the_port_in_the_middle_of_a_draft_changes_nothing(adapter):
    unplug_at_second_write(adapter)
    assert "nothing was changed" in fails(*config("set", *FAR_APART))
    assert list(adapter.rig.board.unit.settings.values) == list(schema.DEFAULTS)


def test_an_old_unit_takes_two_writes_only_if_no_relay_can_move_between_them(monkeypatch):
    adapter = without_draft(monkeypatch, hz=50)
    assert "Stop the machine first" in fails(*config("set", *FAR_APART))
    for newer in ("scale.unit=L", "relays.j1.mode=creep"):
        assert "needs release 0.2.0" in fails(*config("set", newer))
    assert not adapter.writes
    succeeds(*config("set", "serial.reply_delay_ms=1", "relays.j7.latch=true"))
    assert len(adapter.writes) == 2
    assert "scale" not in succeeds(*config("show"))


def test_the_first_write_is_undone_when_an_old_unit_refuses_the_second(monkeypatch):
    adapter = without_draft(monkeypatch, hz=0)
    adapter.rig.board.unit.settings._limits = {schema.RATED_MILLIHZ: (1, 55_000)}
    error = fails(*config("set", *FAR_APART))
    assert "nothing was changed" in error and "input.rated_hz" in error
    assert len(adapter.writes) == 3
    assert list(adapter.rig.board.unit.settings.values) == list(schema.DEFAULTS)


def test_losing_the_port_between_an_old_unit_s_two_writes_is_admitted(monkeypatch):
    unplug_at_second_write(without_draft(monkeypatch, hz=0))
    assert "only part of the change" in fails(*config("set", *FAR_APART))


def test_each_level_that_a_new_rated_speed_moves_is_listed_in_rpm(monkeypatch):
    Adapter(monkeypatch, {"input.pulses_per_rev": 60, "relays.j6.setpoint": "1650 rpm"})
    out = succeeds(*config("set", "input.rated_rpm=1500", "relays.j1.mode=off", "--dry-run"))
    assert "  relays.j6.setpoint: 1650 rpm = 1650 Hz -> 49500 rpm = 49500 Hz\n" in out
    assert "  analog.high: 100 rpm = 100 Hz -> 3000 rpm = 3000 Hz\n" in out
    assert "j1.setpoint" not in out and "analog.low" not in out
    out = succeeds(*config("set", "input.gear_ratio=1/3", "--dry-run"))
    assert "  relays.j6.setpoint: 1650 rpm -> 550 rpm\n" in out


def test_get_and_json_give_values_as_people_write_them(monkeypatch):
    Adapter(monkeypatch, {"input.pulses_per_rev": 2.5, "input.gear_ratio": "1/3"})
    keys = ("input.pulses_per_rev", "Input.Rated_RPM", "relays.j6.setpoint")
    assert succeeds(*config("get", *keys)) == "2.5\n400\n115%\n"
    assert "did you mean serial.baud?" in fails(*config("get", "baud"), silently=True)
    shown = json.loads(succeeds(*config("show", "--json")))
    expected = {"input.pulses_per_rev": 2.5, "input.gear_ratio": "1/3", "serial.write_lock": False}
    assert expected.items() <= shown.items()


def test_an_exported_file_applies_back_with_no_change_whatever_the_units(adapter, tmp_path):
    scaling = ("input.pulses_per_rev=7/3", "input.gear_ratio=26/94", "input.rated_rpm=1000")
    flow = ("scale.pulses_per_unit=16.3", "scale.unit=gallons", "display.view=total")
    levels = ("777.7 rpm", "33.3 gallons/h", "12.345 Hz", "100 rpm/s")
    setpoints = [f"relays.j{n}.setpoint={level}" for n, level in enumerate(levels, 1)]
    succeeds(*config("set", *scaling, *flow, *setpoints, "relays.j4.mode=acceleration"))
    succeeds(*config("export", tmp_path / "unit.toml"))
    assert " 777.7 rpm" in (tmp_path / "unit.toml").read_text()
    assert succeeds(*config("apply", tmp_path / "unit.toml")) == "Nothing to change.\n"


def test_a_unit_that_cannot_store_is_not_called_stored(adapter, monkeypatch):
    monkeypatch.setattr(adapter.rig.board.hardware.files, "poll", lambda: -1)
    outcome = run(*config("set", "input.gate_ms=20"))
    assert outcome.status == 1 and "Stored" not in outcome.out
    assert "a restart will lose them (cannot store settings)" in outcome.err


def test_a_later_release_is_used_as_far_as_it_is_known(adapter):
    adapter.tamper = as_release(60102)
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
    moving = (schema.PROFILE, schema.ANALOG_SIGNAL, schema.BIDIRECTIONAL, schema.PULSES_PER_REV)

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
        if old == new:
            continue
        if only := one_write(old, new):
            unit.begin(only.start, only.stop)
        else:
            unit.open_draft()
        for span in [only] if only else draft_writes(old, new):
            assert 2 * len(span) <= 123
            for index in span:
                unit.put(index, new[index])
        assert unit.commit() and list(unit.values) == new
