"""A master that holds the whole unit to the model after every frame."""

from host_tests.properties.register_model import ANY
from host_tests.properties.server_model import ServerModel
from host_tests.rigs.bench import MS, line_format, sealed
from host_tests.storage.stored_form import SLOT_NAMES, values_in
from utach.status import FAULT_TRANSDUCER
from utach_tools.virtual.board import SimulatedBoard

_FIFO_BYTES = 32
_RISING_PPM_PER_S = 20_000


class CheckedBus:
    def __init__(self, built_in, hz=50):
        self.model = ServerModel(built_in)
        self._board = SimulatedBoard(list(built_in.values()))
        self._board.wiring.square.turn(0, hz)
        self._line = self._board.wiring.rs485
        self._ever_in_force = set()
        self._flash_writes = 0
        self._follow_settings()
        self._run_passes(8)

    def exchange(self, frame):
        before = self.model.settings
        self.model.transducer_dead = bool(self._board.unit.status.faults & FAULT_TRANSDUCER)
        due = self.model.hear(frame)
        reply = self._reply_to(frame, due, before["serial.reply_delay_ms"] * MS)
        context = frame, reply, due, before
        if due is None:
            assert reply is None, _told("a reply where silence is due", *context)
        else:
            assert reply is not None, _told("no reply", *context)
            assert reply == sealed(reply[:-2]), _told("a reply with a bad CRC", *context)
            assert matches(reply[:-2], due), _told("a wrong reply", *context)
        if self.model.outcome == "written":
            self._see_write_through()
        in_force = tuple(self._board.unit.settings.values)
        assert in_force == self._values, _told("wrong settings in force", *context)
        self._check_store()

    def check_after_power_cut(self):
        self._let_it_store()
        assert not self._line.from_unit, "the unit spoke unasked"
        self._power_cycle()

    def _reply_to(self, frame, due, delay_ns):
        """The loop runs only when there is news, for speed. Framing has a test with true passes."""
        line = self._line
        self._pass_at(self._board.now_ns + round(line.format.t35_ns))
        for at in range(0, len(frame), _FIFO_BYTES):
            self._pass_at(line.send(self._board.now_ns, frame[at : at + _FIFO_BYTES]))
        silent_ns = self._board.now_ns + round(line.format.t35_ns)
        self._pass_at(silent_ns - 1)
        self._pass_at(silent_ns + delay_ns + round(2 * line.format.bit_ns))
        if not line.from_unit:
            self._run_passes(20 if due else 2)
        if not line.from_unit or (not due and self.model.sequel == "stream"):
            return None  # a stream that a broadcast began is checked later, frame by frame
        sent = line.from_unit.pop(0)
        assert sent.start_ns >= silent_ns + delay_ns, "an early reply"
        rested_ns = sent.driver_off_ns + round(2 * line.format.character_ns)
        self._board.stall(rested_ns - self._board.now_ns)
        return sent.data

    def _see_write_through(self):
        self._run_passes(24 if self.model.sequel else 2)  # a round of chores
        self._follow_settings()
        resets = self._board.resets
        if self.model.sequel == "stream":
            self._let_it_store()
            self._check_stream()
            self._power_cycle()
        elif self.model.sequel == "restart":
            self._let_it_store()
            assert self._board.hardware.system.reset_cause == 1, "no restart"
            self._power_cycle()
        else:
            assert self._board.resets == resets

    def _check_stream(self):
        sent = self._line.from_unit
        assert sent, "no stream"
        for frame in (transmission.data for transmission in sent):
            due = [self.model.settings["serial.address"], 2, ANY, 4, ANY, ANY, ANY, ANY]
            assert frame == sealed(frame[:-2]) and matches(frame[:-2], due), frame.hex(" ")
        self._board.stall(max(0, sent[-1].driver_off_ns - self._board.now_ns))
        sent.clear()

    def _check_store(self):
        flash = self._board.flash
        if flash.writes != self._flash_writes:
            self._flash_writes = flash.writes
            for name in flash.files.keys() & set(SLOT_NAMES):
                values = values_in(flash.files[name])  # which may leave later settings out
                starts = {each[: len(values)] for each in self._ever_in_force}
                assert values in starts, "what is stored was never in force"

    def _power_cycle(self):
        self._board.power_cycle()
        self.model.draft = None
        self._run_passes(8)
        self._check_store()
        assert tuple(self._board.unit.settings.values) == self._values, "settings were lost"

    def _follow_settings(self):
        self._values = tuple(self.model.settings.values())
        self._ever_in_force.add(self._values)
        self._line.format = line_format(self._values)

    def _let_it_store(self):
        """Give it a second, from when the speed stops rising: flash must wait during a trip.

        A new scale reads as a rise for as long as the acceleration's window, 10 s at most.
        """
        for _ in range(12):
            rose = False
            for _ in range(10):
                rose |= self._board.unit.reading.acceleration > _RISING_PPM_PER_S
                self._run_passes(50, 2 * MS)  # near a board's, as a write takes many chores
            if not rose:
                return

    def _run_passes(self, count, pass_ns=MS // 10):
        for _ in range(count):
            self._pass_at(self._board.now_ns + pass_ns)

    def _pass_at(self, time_ns):
        self._board.pass_ns = time_ns - self._board.now_ns
        self._board.run_until(time_ns)


def matches(reply, due):
    return len(reply) == len(due) and all(b in (ANY, a) for a, b in zip(reply, due, strict=True))


def _told(fault, frame, reply, due, settings):
    due_text = " ".join("??" if byte is ANY else f"{byte:02x}" for byte in due or [])
    line = {key: value for key, value in settings.items() if key.startswith(("profile", "serial"))}
    return f"{fault}: sent {frame.hex(' ')}, got {reply and reply.hex(' ')}, due {due_text}; {line}"
