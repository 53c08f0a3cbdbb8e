"""Seven relays with random settings, through random histories of speed, against the model.

The model has no reaction time. So it steps in ticks, and is compared late in each. Speeds change
every 300 ms, and delays end between those changes, so that no two causes race.
"""

from itertools import groupby

from hypothesis import given
from hypothesis import strategies as st

from host_tests.properties.relay_model import RelayModel
from host_tests.properties.seeded import seeded
from host_tests.rig import MS, simulated, write_request

TICK_MS = 50
TICKS_PER_SPEED = 6
CLEARING_TICK = 4
RATED_HZ = 10_000
UNIT = {
    "serial.baud": 115200,
    "input.rated_hz": RATED_HZ,
    "input.zero_below_hz": 200,
}
# The periods of these are whole numbers of the counter's ticks, so they meet a level exactly.
EXACT = [10, 20, 25, 40, 50, 100, 125]
DELAYS_MS = st.sampled_from([0, 0, 150, 450, 750])
RELAYS = st.fixed_dictionaries(
    {
        "mode": st.sampled_from(["under", "over", "under", "over", "reverse", "fault", "off"]),
        "setpoint": st.sampled_from([*EXACT, 0, 5, 95, 140]),
        "hysteresis": st.sampled_from([1, 0, 5, 10, 25, 50]),
        "on_delay_ms": DELAYS_MS,
        "off_delay_ms": DELAYS_MS,
        "latch": st.sampled_from([False, False, True]),
        "inverted": st.booleans(),
        "startup_bypass_s": st.sampled_from([0, 0, 1, 2]),
    }
)
NEAR = st.builds(
    lambda a, b: a + b, st.sampled_from(EXACT), st.sampled_from([0.5, -0.5, 1.5, -1.5])
)
SPEEDS = st.just(0) | st.sampled_from(EXACT) | NEAR | st.integers(3, 160).map(lambda n: n + 0.5)
# The speed, whether a start from standstill is in reverse, and whether latches are cleared.
HISTORIES = st.lists(st.tuples(SPEEDS, st.booleans(), st.booleans()), min_size=5, max_size=12)


def settings_of(relays):
    return UNIT | {
        f"relays.j{number}.{name}": f"{value}%" if name in ("setpoint", "hysteresis") else value
        for number, relay in enumerate(relays, 1)
        for name, value in relay.items()
    }


def switchings(states, bit):
    return [level for level, _ in groupby(state >> bit & 1 for state in [0, *states])]


@seeded(50)
@given(st.lists(RELAYS, min_size=7, max_size=7), HISTORIES)
def test_each_relay_switches_when_the_model_does_and_never_else(relays, history):
    rig = simulated(settings_of(relays))
    rig.board.pass_ns = 2 * MS
    models = [RelayModel(**relay) for relay in relays]
    due = []
    speed = 0
    for size, in_reverse, clears in history:
        speed = -size if (speed < 0 if speed else in_reverse) else size
        rig.turn(speed * RATED_HZ / 100)
        for tick in range(TICKS_PER_SPEED):
            now_ms = len(due) * TICK_MS
            clearing = clears and tick == CLEARING_TICK
            if clearing:
                rig.line.send(rig.now_ns, write_request(0x1080, [2], address=0))
            for model in models:
                model.step(now_ms, speed)
                if clearing:
                    model.clear_latch()
            due.append(sum(model.energised << bit for bit, model in enumerate(models)))
            rig.board.run_until((now_ms + TICK_MS - 10) * MS)
            assert f"{rig.relays:07b}" == f"{due[-1]:07b}", f"J7 to J1, at {now_ms} ms"
            rig.board.run_until((now_ms + TICK_MS) * MS)
    for bit in range(7):
        assert switchings(rig.relay_history(), bit) == switchings(due, bit), f"J{bit + 1} blipped"
