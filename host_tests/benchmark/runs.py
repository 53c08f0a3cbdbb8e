"""The measurements. Each boots a board of its own, and returns plain numbers."""

from dataclasses import dataclass
from itertools import pairwise
from random import Random

import numpy as np

from host_tests.benchmark import load
from host_tests.rigs.bench import MS, bench, relays, sealed
from host_tests.rigs.pico import await_answer, pico, running_pico, skip_start_screen
from host_tests.scenarios.shared import stops_the_stream
from utach_tools.build.board_file import load_board
from utach_tools.build.firmware import board_files
from utach_tools.virtual.wiring import steady
from utach_tools.virtual.wiring.sine import SineSignal

_PATIENCE_NS = 2 * MS
_SWEEP_TO_HZ = 50_000  # the sine's top, where it costs most
_SWEEP = 1.5  # per second: 0.15 % from frame to frame, well over the sine's resolution


@dataclass
class Latencies:
    relay_us: list
    reply_us: list
    release_us: list
    t35_us: float
    unanswered: int
    longest_dac_gap_us: float
    allocated_bytes: int
    longest_pass_us: int


def latencies(input_name, baud, events, i2c_held_low=False):
    """Time relay and replies in one run, with display and DAC at work."""
    source, random = load.INPUTS[input_name], Random(baud)
    rig = running_pico({**source.settings, "serial.baud": baud})
    skip_start_screen(rig)
    rig.command(1)  # clears the longest pass
    rig.wiring.i2c.held_low = i2c_held_low
    allocated = rig.board.heap_allocated_bytes()
    start_ns = rig.now_ns + 60 * MS
    ends_ns, end_ns = load.polling(rig, start_ns, events, random)
    end_ns = max(end_ns, start_ns + round((events + 1) * 1.2 * source.dwell_ms * MS))
    causes_ns = load.stepping_signal(rig, source, end_ns, random)
    rig.board.run_until(start_ns)
    screens, dac_writes_ns = set(), set()
    while rig.now_ns < end_ns + 8 * MS:
        rig.run(0.002)
        screens.add(rig.display[0])
        dac_writes_ns.add(rig.wiring.dac.written_ns)
    assert i2c_held_low or len(screens) > 2, "the display was not busy"
    effects_ns = _moves_of_j5(rig, start_ns)
    assert len(effects_ns) >= len(causes_ns) >= events
    delays, releases = load.reply_times_us(rig, ends_ns, _PATIENCE_NS)
    return Latencies(
        relay_us=[
            (effect - cause) / 1000 for cause, effect in zip(causes_ns, effects_ns, strict=False)
        ],
        reply_us=delays,
        release_us=releases,
        t35_us=rig.line.format.t35_ns / 1000,
        unanswered=len(ends_ns) - len(delays),
        longest_dac_gap_us=max(np.diff(sorted(dac_writes_ns)), default=0) / 1000,
        allocated_bytes=rig.board.heap_allocated_bytes() - allocated,
        longest_pass_us=rig.live().longest_pass_us,
    )


def _moves_of_j5(rig, since_ns):
    moves, closed = [], 0
    for time_ns, state in rig.wiring.relay_changes:
        if state & relays(5) != closed:
            closed = state & relays(5)
            moves.append(time_ns)
    return [time_ns for time_ns in moves if time_ns > since_ns]


@dataclass
class Streamed:
    per_second: float
    bad_frames: int
    repeated: int
    allocated_bytes: int
    stopped: bool


def stream(input_name, seconds):
    """The input sweeps, so that a frame that repeats a reading shows."""
    source = load.INPUTS[input_name]
    from_hz = _SWEEP_TO_HZ / np.exp(_SWEEP * (seconds + 0.2))
    rig = running_pico(source.settings)
    skip_start_screen(rig)
    cycles = np.arange(from_hz / _SWEEP * np.expm1(_SWEEP * (seconds + 0.2)))
    rises_s = np.log1p(cycles * _SWEEP / from_hz) / _SWEEP
    load.give_cycles(rig, source, rig.now_ns + 10_000 + 1e9 * rises_s)
    rig.run(0.06)
    allocated = rig.board.heap_allocated_bytes()
    rig.write(0x29, 1)
    rig.run(0.01)
    began_ns = rig.now_ns
    rig.run(seconds)
    frames = [sent for sent in rig.sent_since(began_ns) if sent.driver_off_ns]
    values = [sent.data[4:8] for sent in frames]
    stopped = stops_the_stream(rig)
    return Streamed(
        per_second=(len(frames) - 1) * 1e9 / (frames[-1].start_ns - frames[0].start_ns),
        bad_frames=sum(
            sent.data != sealed(b"\x01\x02\x00\x04" + sent.data[4:8]) for sent in frames
        ),
        repeated=sum(old == new for old, new in pairwise(values)),
        allocated_bytes=rig.board.heap_allocated_bytes() - allocated,
        stopped=stopped,
    )


def error_ppm(hz, readings):
    """Return the worst error of some readings at the default gate, and the pulses missed."""
    rig = running_pico()
    began_ns = rig.now_ns
    rig.turn(hz, lead_deg=None)
    rig.run(0.052 + 2 / hz)
    worst = max(abs(rig.hz() / hz - 1) for _ in range(readings))
    rig.turn(0)
    given = (rig.wiring.square.a.count(rig.now_ns) + 1) // 2
    assert rig.wiring.square.a.count(began_ns) == 0
    return worst * 1e6, given - rig.live().pulses


def start_up(input_name):
    """Return the seconds until the unit has switched on its signal and answered, and its heap."""
    settings = {"profile": "ct03"} if input_name == "current" else {"input.mode": input_name}
    rig = bench(pico(), {"serial.baud": 115200, **settings}, hz=50)
    rig.wiring.voltages[:] = SineSignal(50), steady(3.15)
    answered_ns = await_answer(rig)
    rig.run_to(lambda: rig.relays == relays(5), 1.5)
    return max(answered_ns, rig.wiring.relay_changes[-1][0]) / 1e9, rig.board.heap_used_bytes()


def heaviest_heap_bytes(mode):
    """With all the modules that only some settings load: delays, loss guard and EEPROM."""
    board = load_board("pico") | {"STORE": "eeprom"}
    board_file = "".join(f"{name} = {value!r}\n" for name, value in board.items())
    settings = {"input.mode": mode, "relays.j1.on_delay_ms": 1, "input.loss_above": "60%"}
    return running_pico(settings, 0, pico({"utach_board.py": board_file})).board.heap_used_bytes()


def stalls_ms():
    """Return the longest stall in storing settings, and in changing the input, by the register."""
    rig = running_pico(hz=50)
    rig.board.flash.erase_ns, rig.board.flash.program_ns = 45 * MS, 400_000  # W25Q16JV, typical
    stalls = []
    for key, values in (("input.pulses_per_rev", range(1, 9)), ("input.mode", [2])):
        rig.command(1)
        for value in values:
            rig.set(key, value)
            rig.run(0.55)
        stalls.append(rig.live().longest_stall_ms)
    return stalls


def compiled_bytes(board):
    return sum(map(len, board_files(load_board(board), None).values()))
