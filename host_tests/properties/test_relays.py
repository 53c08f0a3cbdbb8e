"""Seven relays with random settings, through random histories of speed, against the model.

The model has no reaction time. So it steps in ticks, and is compared late in each. Speeds change
every 300 ms, and delays end between those changes, so that no two causes race.
"""

from itertools import groupby

from host_tests.properties.relay_model import RelayModel
from host_tests.properties.seeded import for_each_seed, one_of_each
from host_tests.rigs.bench import MS, simulated, write_request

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
DELAYS_MS = [0, 0, 150, 450, 750]
RELAYS = {
    "mode": ["under", "over", "under", "over", "reverse", "fault", "off"],
    "setpoint": [*EXACT, 0, 5, 95, 140],
    "hysteresis": [1, 0, 5, 10, 25, 50],
    "on_delay_ms": DELAYS_MS,
    "off_delay_ms": DELAYS_MS,
    "latch": [False, False, True],
    "inverted": [False, True],
    "startup_bypass_s": [0, 0, 1, 2],
}


def any_speed(random):
    exact = random.choice(EXACT)
    near = exact + random.choice((0.5, -0.5, 1.5, -1.5))
    return random.choice((0, exact, near, random.randint(3, 160) + 0.5))


def settings_of(relays):
    return UNIT | {
        f"relays.j{number}.{name}": f"{value}%" if name in ("setpoint", "hysteresis") else value
        for number, relay in enumerate(relays, 1)
        for name, value in relay.items()
    }


def switchings(states, bit):
    return [level for level, _ in groupby(state >> bit & 1 for state in [0, *states])]


def play(relays, history):
    """Each stage has a speed, whether a start is in reverse, and whether latches are cleared."""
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


def test_each_relay_switches_when_the_model_does_and_never_else():
    def check(random):
        history = [
            (any_speed(random), random.random() < 0.5, random.random() < 0.5) for _ in range(9)
        ]
        play([one_of_each(random, RELAYS) for _ in range(7)], history)

    for_each_seed(50, check)


def test_a_forward_start_after_a_roll_backwards_does_not_trip_a_reverse_relay():
    guard = {key: values[0] for key, values in RELAYS.items()} | {"mode": "reverse"}
    for quarter in range(4):  # of a cycle, at which the shaft stops
        play(
            [guard] * 7,
            [(41.5 + quarter / 120, True, False), (0, False, False), (3.5, False, False)],
        )
