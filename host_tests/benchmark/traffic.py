"""The masters that keep RS485 and USB busy while the unit is timed."""

from itertools import cycle
from random import Random

from host_tests.rigs.bench import MS, read_request, sealed

TIMED_READ = read_request(0x10, 2)
_LIVE_READ = read_request(0x1000, 44)  # the longest job that a master can give, writes aside
_EVENTS_READ = read_request(0x1480, 32)
_TIMED_IN_A_ROW = 5
_USB_PAUSE_NS = 10 * MS  # on average, between a reply and the next request
_SLICE_NS = 2 * MS


def poll_rs485(rig, start_ns, count, patience_ns=2 * MS, long_reads=True):
    """Ask as fast as a master may, at random phases. Return when each timed read ends, and all."""
    line, ends_ns, random = rig.line, [], Random(count)
    others = cycle([[_LIVE_READ], [_EVENTS_READ]] if long_reads else [[]])
    while len(ends_ns) < count:
        for request in next(others) + [TIMED_READ] * min(_TIMED_IN_A_ROW, count - len(ends_ns)):
            end_ns = line.send(start_ns + random.uniform(0, MS), request)
            reply_ns = _reply_bytes(request) * line.format.character_ns
            waits = 1 if request is TIMED_READ else 3  # a long reply takes longer to make
            start_ns = end_ns + 2 * line.format.t35_ns + waits * patience_ns + reply_ns
            if request is TIMED_READ:
                ends_ns.append(end_ns)
    return ends_ns, round(start_ns)


def reply_times_us(rig, ends_ns, patience_ns):
    """Return the delay of each reply that came, and of the driver's release after it."""
    delays, releases = [], []
    for end_ns in ends_ns:
        sent = rig.sent_since(end_ns)
        if sent and sent[0].start_ns - end_ns < rig.line.format.t35_ns + patience_ns:
            assert sent[0].data == sealed(b"\x01\x03\x04" + sent[0].data[3:7])
            delays.append((sent[0].start_ns - end_ns) / 1000)
            releases.append((sent[0].driver_off_ns - sent[0].end_ns) / 1000)
    return delays, releases


class Onlooker:
    """Runs the board while a PC reads the live registers over USB, and notes what else works."""

    def __init__(self, rig):
        self.usb_replies = 0
        self.screens = set()
        self.dac_writes_ns = set()
        self._rig, self._random = rig, Random(0)
        self._ask_ns = rig.now_ns  # None while a reply is awaited

    def run_until(self, end_ns):
        rig, board = self._rig, self._rig.board
        while rig.now_ns < end_ns:
            if self._ask_ns is not None and rig.now_ns >= self._ask_ns:
                board.console_output.clear()
                board.type(_LIVE_READ)
                self._ask_ns = None if board.console.reading else self._after_a_pause()
            board.run_until(min(end_ns, rig.now_ns + self._random.randrange(_SLICE_NS)))
            if self._ask_ns is None and len(board.console_output) >= _reply_bytes(_LIVE_READ):
                assert board.console_output == sealed(board.console_output[:-2])
                self.usb_replies += 1
                self._ask_ns = self._after_a_pause()
            self.screens.add(rig.display[0])
            self.dac_writes_ns.add(rig.wiring.dac.written_ns)
        assert not board.resets, "the unit restarted"

    def run(self, seconds):
        self.run_until(self._rig.now_ns + round(seconds * 1e9))

    def _after_a_pause(self):
        return self._rig.now_ns + round(_USB_PAUSE_NS * self._random.uniform(0.5, 1.5))


def _reply_bytes(request):
    return 5 + 2 * request[5]
