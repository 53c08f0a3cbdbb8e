"""Random traffic on a shared bus, at every line setting, with passes of the loop up to 1.2 ms."""

from itertools import cycle

from host_tests.properties.seeded import for_each_seed, one_of_each
from host_tests.rigs.bench import MS, read_request, sealed, simulated

TEETH = 0x27
UNASKED = sealed("01 06 00 27 DE AD")  # for this unit, but never sent as a frame of its own
LINES = {
    "baud": [115200, 57600, 38400, 19200, 9600, 4800, 2400, 1200, 600],
    "parity": ["none", "odd", "even"],
    "stop_bits": [1, 2],
    "reply_delay_ms": [0, 0, 0, 10],
}


class Bus:
    """Everyone else on the line. Each method is one kind of traffic, after a gap."""

    def __init__(self, line, passes_us, echo, random):
        self.rig = simulated({"serial": line})
        self.rig.line.echo = echo
        self.random = random
        self.passes_ns = cycle(1000 * pass_us for pass_us in passes_us)
        self.longest_pass_ns = 1000 * max(passes_us)
        self.delay_ns = line["reply_delay_ms"] * MS
        self.character_ns = self.rig.line.format.character_ns
        self.t35_ns = self.rig.line.format.t35_ns
        fixed = line["baud"] > 19200
        self.frame_gap_ns = self.t35_ns if fixed else 2 * self.character_ns
        self.inner_gap_ns = 750_000 if fixed else 1.5 * self.character_ns
        self.most_bytes = min(256, line["baud"] // 75)  # a slow line takes many passes
        self.free_ns = 0
        self.teeth = 0
        self.replies = 0

    def read(self):
        self.ask(read_request(TEETH, 1), sealed(b"\1\3\2" + self.teeth.to_bytes(2)))

    def write(self):
        request = self.teeth_request(1)
        self.ask(request, request)

    def long_echo(self):
        request = sealed(b"\1\x08\0\0" + self.random.randbytes(self.most_bytes - 6))
        self.ask(request, request)

    def broadcast(self):
        self.send(self.teeth_request(0), stretched=True)

    def neighbour(self):
        self.send(read_request(TEETH, 1, 2), stretched=True)

    def neighbour_quoting_a_request(self):
        self.send(sealed(b"\2\3\x08" + UNASKED))

    def noise(self):
        length = self.random.choice((1, 2, 3, self.random.randint(1, self.most_bytes)))
        self.send(self.random.randbytes(length), damaged=self.random.random() < 0.3)

    def flipped_bit(self):
        flipped = int.from_bytes(UNASKED) ^ 1 << self.random.randrange(64)
        self.send(flipped.to_bytes(8))

    def parity_error(self):
        at = self.random.randrange(1, 8)
        self.send(UNASKED[:at])
        self.free_ns = self.rig.line.send(self.free_ns, UNASKED[at : at + 1], damaged=True)
        self.free_ns = self.rig.line.send(self.free_ns, UNASKED[at + 1 :])

    def torn_request(self):
        """A polled line shows a silence only once two passes have seen it."""
        at = self.random.randrange(1, 8)
        self.send(UNASKED[:at])
        self.free_ns += self.t35_ns + 2 * self.longest_pass_ns
        self.free_ns = self.rig.line.send(self.free_ns, UNASKED[at:])

    def too_long(self):
        if self.most_bytes == 256:
            self.send(sealed(b"\1\x08\0\0" + self.random.randbytes(self.random.choice((251, 594)))))

    def teeth_request(self, address):
        self.teeth = self.random.randrange(0x8000)
        return sealed(bytes([address, 6, 0, TEETH]) + self.teeth.to_bytes(2))

    def send(self, data, stretched=False, damaged=False):
        choose = self.random.choice
        time_ns = self.free_ns + self.frame_gap_ns * choose((1, 1, self.random.uniform(1, 4)))
        gaps = choose(([0], [0, 0, 0, 1], [1], [0, 0.3, 0.8])) if stretched else [0]
        for value in data:
            self.free_ns = self.rig.line.send(time_ns, bytes([value]), damaged)
            time_ns = self.free_ns + self.inner_gap_ns * choose(gaps)

    def ask(self, request, reply):
        self.send(request, stretched=len(request) < 20)
        earliest_ns = self.free_ns + self.t35_ns + self.delay_ns
        sent = self.rig.line.from_unit
        self.run_until(self.free_ns)
        assert len(sent) == self.replies, "a reply where silence is due"
        while len(sent) == self.replies:
            assert self.rig.now_ns < earliest_ns + 20 * MS, "no reply in time"
            self.run_until(self.rig.now_ns + 1)
        self.replies += 1
        assert sent[-1].data == reply
        assert sent[-1].driver_on_ns >= earliest_ns
        self.free_ns = sent[-1].end_ns

    def run_until(self, time_ns):
        board = self.rig.board
        while board.now_ns < time_ns:
            board.pass_ns = next(self.passes_ns)
            board.run_until(board.now_ns + board.pass_ns)


KINDS = [
    *("read", "write", "long_echo", "broadcast", "neighbour", "neighbour_quoting_a_request"),
    *("noise", "flipped_bit", "parity_error", "torn_request", "too_long"),
]


def play(bus, traffic):
    for kind in traffic:
        getattr(bus, kind)()
    bus.read()
    bus.run_until(bus.free_ns + 2 * bus.t35_ns + bus.delay_ns + 5 * MS)
    assert len(bus.rig.line.from_unit) == bus.replies


def test_each_request_gets_one_reply_in_time_and_other_traffic_none():
    def check(random):
        passes_us = [
            random.choice((370, 1200, random.randint(200, 1200)))
            for _ in range(random.randint(1, 4))
        ]
        bus = Bus(one_of_each(random, LINES), passes_us, random.random() < 0.5, random)
        play(bus, random.choices(KINDS, k=random.randint(1, 8)))

    for_each_seed(150, check)


def test_a_slow_loop_finds_the_request_after_a_frame_that_is_too_long():
    line = {"baud": 19200, "parity": "none", "stop_bits": 1, "reply_delay_ms": 0}
    for_each_seed(4, lambda random: play(Bus(line, [1200], False, random), ["too_long"]))


def test_a_slow_loop_does_not_take_a_broadcasts_address_for_the_end_of_the_frame_before():
    line = {"baud": 9600, "parity": "none", "stop_bits": 1, "reply_delay_ms": 0}
    traffic = ["neighbour", "broadcast"]
    for_each_seed(30, lambda random: play(Bus(line, [880, 1200], False, random), traffic))
