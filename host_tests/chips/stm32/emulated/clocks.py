"""The parts of RCC, PWR and the RTC that only MicroPython's start-up uses. All is ready at once."""

from host_tests.chips.stm32.chip import BASES, Chip

# RCC_CSR's flags (section 7.3.21). Every reset also pulls the reset pin.
POWER_ON, SOFTWARE, WINDOW_WATCHDOG = 0x0E00_0000, 0x1400_0000, 0x4400_0000
_CR, _CFGR, _BDCR, _CSR = (BASES["RCC"] + offset for offset in (0, 8, 0x70, 0x74))
_PWR_CSR, _RTC_ISR = BASES["PWR"] + 4, BASES["RTC"] + 12
_OSCILLATORS_ON = {_CR: 0x0501_0001, _BDCR: 1, _CSR: 1}  # each one's ready bit is the next
_RMVF, _BDRST = 1 << 24, 1 << 16
_VOSRDY, _BRE, _BRR = 0x4000, 0x200, 8
_RTC_READY, _INIT, _INITF = 0x37, 0x80, 0x40


class Clocks:
    """It passes on the bits that the register model has, and keeps the others."""

    def __init__(self, chip: Chip, reset_flags: int, former: "Clocks | None") -> None:
        self._chip = chip
        self._values = {_CR: 0x81, _CSR: reset_flags}
        if former:  # a reset spares the backup domain
            self._values[_BDCR] = former._values.get(_BDCR, 0)

    def read(self, address: int) -> int:
        value = self._values.get(address, 0)
        if enables := _OSCILLATORS_ON.get(address):
            return value & ~(enables << 1) | (value & enables) << 1
        if address == _CFGR:
            return value & ~0xC | (value & 3) << 2
        if address == _PWR_CSR:
            return value & _BRE | _VOSRDY | _BRR * bool(value & _BRE)
        if address == _RTC_ISR:
            return value & _INIT | _RTC_READY | _INITF * bool(value & _INIT)
        if bits := self._chip.modelled_bits(address):
            return value & ~bits | self._chip.read(address)
        return value

    def write(self, address: int, value: int) -> None:
        if address == _CSR:
            flags = 0 if value & _RMVF else self._values[_CSR] & 0xFE00_0000
            value = value & 1 | flags
        elif address == _BDCR and value & _BDRST:
            self._chip.backup.values.update(dict.fromkeys(self._chip.backup.values, 0))
        self._values[address] = value
        if bits := self._chip.modelled_bits(address):
            self._chip.write(address, value & bits)
