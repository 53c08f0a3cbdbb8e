"""The real command on crankshaft sensors of real engines, as their owners exported them.

The files are from the tests of the FOME and rusEFI engine controllers, and stay out of the project.
"""

import csv
from dataclasses import dataclass

import numpy as np
import pytest

from host_tests.rigs.captures import capture
from host_tests.rigs.command_line import succeeds
from utach_tools.replay import session


@dataclass
class Engine:
    pulses_per_rev: int
    rated_rpm: float
    from_s: float = 0
    to_s: float = 100
    tolerance: float = 0.01
    pulses: int | None = None
    relays_from_turn: int = 0
    true_rpm: tuple[float, float] | None = None  # of a sine, whose edges the file does not give


ENGINES = {
    "4b11-running.csv": Engine(33, 1419, pulses=1005),
    "4b11-running-doubled-edge.csv": Engine(33, 1419, pulses=1006),
    "civic-K20-cranking.csv": Engine(13, 1170, from_s=4.05),
    "nb2-cranking-good.csv": Engine(4, 925, from_s=8.2),
    "nissan_vq40_cranking-2.csv": Engine(30, 241, 1.5, 3.5, tolerance=0.03, relays_from_turn=3),
    "trigger_adc_real1.csv": Engine(60, 160.75, tolerance=0.03, true_rpm=(160, 161.5)),
}


def tooth_times_s(path, engine):
    times_s, levels = np.loadtxt(path, delimiter=",", skiprows=1, usecols=(0, 1)).T
    rises_s = times_s[1:][np.diff(levels) > 0]
    rises_s = rises_s[np.diff(rises_s, prepend=0) > 100e-6]  # a glitch is no tooth
    return rises_s[rises_s > engine.from_s]


@pytest.mark.parametrize("name", ENGINES)
def test_the_true_speed_is_read_and_nothing_trips(tmp_path, monkeypatch, name):
    path, engine, players = capture(f"wheels/{name}"), ENGINES[name], []
    play = session._play  # a relay may close and open again between two rows
    monkeypatch.setattr(session, "_play", lambda *args: (players.append(args[0]), play(*args)))
    (tmp_path / "unit.toml").write_text(
        f"[input]\npulses_per_rev = {engine.pulses_per_rev}\n"
        f'rated_rpm = {engine.rated_rpm}\nloss_above = "60%"\n'
    )
    out = succeeds(
        *("replay", path, "--sine" if engine.true_rpm else "--a", 0, "--every-ms", 2),
        *("--from", engine.from_s, "--to", engine.to_s, "--config", tmp_path / "unit.toml"),
    )
    rows = list(csv.DictReader(out.splitlines()))
    times_s, rpm = np.array([(row["time_s"], row["rpm"]) for row in rows], float).T
    if engine.true_rpm:
        turns_s = 60 / engine.rated_rpm * np.arange(4)
        settled = times_s > turns_s[3]
        true_rpm = np.clip(rpm, *engine.true_rpm)
    else:
        teeth_s = tooth_times_s(path, engine)
        turns_s = teeth_s[:: engine.pulses_per_rev]
        settled = times_s > turns_s[3]
        newest = np.searchsorted(teeth_s, times_s) - 1
        true_rpm = 60 / (teeth_s[newest] - teeth_s[newest - engine.pulses_per_rev])

    history = players[0].history
    judged_from_s = turns_s[engine.relays_from_turn] if engine.relays_from_turn else 0
    for number in (1, 2, 3, 4, 6, 7):
        changes = history.relays[number - 1]
        assert len(changes) % 2 == 0 and all(c.time_s < judged_from_s for c in changes), number
    assert not history.faults
    assert abs(rpm / true_rpm - 1)[settled].max() <= engine.tolerance
    assert engine.pulses in (None, int(rows[-1]["pulses"]))
