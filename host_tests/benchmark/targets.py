"""The boards that are measured, and how each is started with every feature at work."""

from dataclasses import dataclass
from pathlib import Path

from host_tests.rigs.bench import MS, bench
from host_tests.rigs.built import await_answer
from host_tests.rigs.pico import pico
from host_tests.rigs.pyboard import pyboard

EVERY_FEATURE = {
    "serial.baud": 115200,
    "input.pulses_per_rev": 60,
    "input.loss_above": "60%",
    "scale.pulses_per_unit": 16.3,
    "scale.unit": "L",
    "display.view": "rpm",
    "relays.keep_latches": True,
    "relays.j1.mode": "creep",
    "relays.j6.on_delay_ms": 1,
    "relays.j7.mode": "acceleration",
    "relays.j7.setpoint": "1000%/s",
}


@dataclass(frozen=True)
class Target:
    name: str
    board: str
    uf2: Path | None = None  # of a MicroPython that is only reported, and not held to the limits

    def powered(self, settings, hz=0):
        make_board = pico(console=True, uf2=self.uf2) if self.is_pico else pyboard(console=True)
        return bench(make_board, EVERY_FEATURE | settings, hz)

    def running(self, settings):
        """Return a unit at standstill, past its start screen, and with a real board's timing."""
        rig = self.powered(settings)
        rig.run(0.15)
        await_answer(rig)
        rig.board.skip_ticks(3000 * MS)
        rig.run(0.03)
        self.time_truly(rig)
        return rig

    def time_truly(self, rig):
        if self.is_pico:
            rig.board.model_flash_cache()

    @property
    def is_pico(self):
        return self.board == "pico"


PICO, PYBOARD = Target("Pico", "pico"), Target("pyboard", "pyboard")
