"""What `utach read` says of the wheel, the signal, faults and crashes, and of an old unit."""

import json

import numpy as np
import pytest

from host_tests.rigs.adapter import Adapter
from host_tests.rigs.command_line import fails, run, succeeds
from utach import status
from utach_tools.client.faults import FAULTS
from utach_tools.virtual.wiring.wheel import Wheel, pulse_edges_ns, with_spikes

READ = ("read", *Adapter.OPTIONS)
ROWS_OF_0_1 = [
    "frequency",
    "speed",
    "direction",
    "counters",
    "highest",
    "relays",
    "faults",
    "settings",
    "unit",
    "running",
]


def rows():
    return {line[:11].strip(): line[11:] for line in succeeds(*READ).splitlines()}


def reading():
    return json.loads(succeeds(*READ, "--json"))


def test_u2_a_flow_meter_reads_in_litres(monkeypatch):
    scale = {"scale.pulses_per_unit": 16.3, "scale.unit": "L", "scale.per": "min"}
    Adapter(monkeypatch, scale, hz=163).rig.run(0.1)
    live = reading()
    assert live["rate"] == pytest.approx(600)
    assert live["total"] == pytest.approx(live["pulses"] / 16.3, abs=0.07)
    rate, unit = rows()["rate"].split()
    assert (float(rate), unit) == (pytest.approx(600), "L/min")


def test_the_old_rows_stay_first_and_without_a_scale_there_is_no_rate(monkeypatch):
    Adapter(monkeypatch)
    assert list(rows()) == [*ROWS_OF_0_1, "accel.", "signal", "wheel"]
    assert [reading()[key] for key in ("rate", "total", "crash")] == [None] * 3


def test_a_real_wheel_shows_its_pitch_error_its_spike_and_its_acceleration(monkeypatch):
    """One of 8 teeth is late by 3 % of a pitch. Rated is 3000 rpm, and it gains 10 % a second."""
    rig = Adapter(monkeypatch, {"input.pulses_per_rev": 8, "input.rated_hz": 400}, hz=0).rig
    wheel = Wheel(tuple((np.arange(8) + 0.5 + 0.03 * (np.arange(8) == 2)) / 8), 1 / 8)
    edges_ns = rig.now_ns + pulse_edges_ns(wheel.rises_ns([0, 5], [3000, 4500]))
    rig.wiring.square.play(rig.now_ns, with_spikes(edges_ns, [edges_ns[601] + 400_000]))
    rig.run(1)
    live = reading()
    assert (live["wheel_learned"], live["noisy"], live["stray"], live["missed"]) == (
        True,
        False,
        1,
        0,
    )
    assert live["pitch_error_percent"] == pytest.approx(3, abs=0.1)
    assert live["acceleration_percent_s"] == pytest.approx(10, abs=0.7)
    assert rows()["wheel"].startswith("learned; largest pitch error ")
    assert rows()["signal"] == "1 stray pulses, 0 missed"


def test_every_fault_of_the_firmware_has_a_name_and_advice(monkeypatch):
    bits = [value for name, value in vars(status).items() if name.startswith("FAULT_")]
    assert sorted(FAULTS) == sorted(bits)
    adapter = Adapter(monkeypatch)
    adapter.rig.board.unit.status.faults = status.FAULT_CHANGE_FAILED | 1 << 15
    *_, known, unknown = succeeds(*READ).splitlines()
    assert known.startswith("advice     change of settings failed: the unit restarted")
    assert unknown.startswith("advice     fault 0x8000: upgrade utach on this PC")


def test_a_crash_is_named_by_file_and_function(monkeypatch):
    board = Adapter(monkeypatch).rig.board
    board._reset(status.RESET_CRASH)
    board.unit.status.crash = b"measure/periods.py add ZeroDivisionError"
    assert rows()["crash"] == reading()["crash"] == "measure/periods.py add ZeroDivisionError"
    assert "crash: measure/periods.py" in run("watch", "--seconds", 0, *Adapter.OPTIONS).err


def test_a_unit_of_release_0_1_is_read_and_set_and_not_credited_with_new_figures(monkeypatch):
    adapter = Adapter(monkeypatch).act_as_release_0_1()
    assert list(rows()) == ROWS_OF_0_1
    live = reading()
    assert (live["firmware"], live["stray"], live["wheel_learned"]) == ("0.1.0", None, None)
    assert live["frequency_hz"] == pytest.approx(50)
    assert "50.00000 Hz" in succeeds("watch", "--seconds", 0, *Adapter.OPTIONS)
    for command in (
        ("preset", "--pulses", 1),
        ("clear", "trace"),
        ("log", "--out", "-", "--detail"),
    ):
        assert "needs release 0.2.0" in fails(*command, *Adapter.OPTIONS, silently=True)
    assert not adapter.writes
    assert "Stored." in succeeds("config", "set", "input.gate_ms=20", *Adapter.OPTIONS)
