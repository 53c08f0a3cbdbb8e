"""The flash chip, with a count of its writes and the time that they take."""

from collections.abc import Callable

from rp2040py.peripherals import ssi
from rp2040py.rp2040 import RP2040

from host_tests.chips.flash_use import FlashUse

_WRITE_IN_PROGRESS = 1
_POLL_NS = 100_000  # each look at the status lets this much pass, which spares the host


class Flash(ssi.RPSSI):
    def __init__(self, mcu: RP2040, use: FlashUse) -> None:
        super().__init__(mcu, "SSI")
        self.on_write: Callable[[], None] = lambda: None
        self._use = use
        self._busy_until_ns = 0.0

    def _apply_command(self) -> None:
        durations_ns = {
            ssi.CMD_SECTOR_ERASE: self._use.erase_ns,
            ssi.CMD_BLOCK_ERASE: self._use.erase_ns,
            ssi.CMD_PAGE_PROGRAM: self._use.program_ns,
        }
        if self._write_enabled and self._tx_buffer and self._tx_buffer[0] in durations_ns:
            self._use.writes += 1
            self.on_write()
            self._busy_until_ns = self.rp2040.clock.nanos + durations_ns[self._tx_buffer[0]]
        super()._apply_command()

    def _shift_byte(self, byte_out: int) -> int:
        answer = super()._shift_byte(byte_out)
        rest_ns = self._busy_until_ns - self.rp2040.clock.nanos
        if rest_ns > 0 and self._tx_buffer[0] == ssi.CMD_READ_STATUS_1:
            self.rp2040.clock.tick(min(rest_ns, _POLL_NS))
            return answer | _WRITE_IN_PROGRESS
        return answer
