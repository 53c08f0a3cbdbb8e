"""The I2C bus byte by byte, with the DAC and the EEPROM. The board keeps the time."""


class Device:
    def select(self, now_ns: int, reading: bool) -> bool:
        """Return whether the device acknowledges its address."""
        return True

    def write(self, now_ns: int, value: int) -> None:
        raise NotImplementedError

    def read(self) -> int:
        return 0xFF

    def stop(self, now_ns: int) -> None:
        """Most devices have acted by now."""


class I2cBus:
    def __init__(self, devices: dict[int, Device]) -> None:
        self.devices = devices  # by address; remove one to unplug it
        self.held_low = False  # while set, no transfer makes progress
        self._selected: Device | None = None

    def start(self, now_ns: int, address: int, reading: bool) -> bool:
        device = self.devices.get(address)
        self._selected = device if device and device.select(now_ns, reading) else None
        return self._selected is not None

    def write(self, now_ns: int, value: int) -> bool:
        if self._selected is None or self._selected not in self.devices.values():
            return False
        self._selected.write(now_ns, value)
        return True

    def read(self) -> int:
        return self._selected.read() if self._selected else 0xFF

    def stop(self, now_ns: int) -> None:
        if self._selected:
            self._selected.stop(now_ns)
        self._selected = None


class Dac(Device):
    """An MCP4725 that takes the fast-mode write (data sheet, figure 6-1)."""

    def __init__(self) -> None:
        self.code: int | None = None
        self.written_ns = 0
        self._high: int | None = None

    def select(self, now_ns: int, reading: bool) -> bool:
        self._high = None
        return True

    def write(self, now_ns: int, value: int) -> None:
        if self._high is not None:
            self.code, self._high, self.written_ns = self._high << 8 | value, None, now_ns
        elif value > 0x0F:
            raise ValueError(f"0x{value:02X} would power the DAC down or wear its EEPROM")
        else:
            self._high = value


class Eeprom(Device):
    """A 24C32: pages of 32 bytes, programmed after the stop condition, deaf meanwhile."""

    PAGE = 32
    WRITE_CYCLE_NS = 5_000_000

    def __init__(self) -> None:
        self.memory = bytearray(b"\xff" * 4096)
        self._received = bytearray()
        self._address = 0
        self._busy_until_ns = 0

    def select(self, now_ns: int, reading: bool) -> bool:
        self._received.clear()
        return now_ns >= self._busy_until_ns

    def write(self, now_ns: int, value: int) -> None:
        self._received.append(value)
        if len(self._received) == 2:
            self._address = int.from_bytes(self._received) % len(self.memory)

    def read(self) -> int:
        value = self.memory[self._address]
        self._address = (self._address + 1) % len(self.memory)
        return value

    def stop(self, now_ns: int) -> None:
        page, start = divmod(self._address, self.PAGE)
        for offset, value in enumerate(self._received[2:], start):
            self.program(page * self.PAGE + offset % self.PAGE, value)
            self._busy_until_ns = now_ns + self.WRITE_CYCLE_NS
        self._received.clear()

    def program(self, address: int, value: int) -> None:
        self.memory[address] = value
