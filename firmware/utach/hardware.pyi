"""What the logic needs of a board. Each port, and the simulated board, provides one Hardware.

No method blocks or allocates unless it says so. Clocks and counters wrap at 2**30.
"""

from array import array
from typing import Protocol

class Clock(Protocol):
    def ticks_us(self) -> int: ...
    def ticks_ms(self) -> int: ...
    def sleep_us(self, duration_us: int, /) -> None: ...

class Capture(Protocol):
    """Counts and stamps the rising edges of A, and counts quadrature cycles."""

    tick_hz: int  # rate of the stamps, at most 100 MHz
    stamp: int  # ticks at the newest edge that poll() counted
    steps: int  # cycles between the last two polls, up when A leads B
    newest: int  # the place in the ring of the newest edge that poll() counted
    sense: int  # 1 if the ring's stamps count up, -1 if down; only their low 30 bits count
    @property
    def stamps(self) -> array[int] | memoryview:
        """A ring of 256 32-bit items, for viper's ptr32."""
    def is_high(self) -> int:
        """Return the level of A now."""
    def set_filter(self, min_pulse_us: int) -> None:
        """Start counting, or go on with another filter without losing an edge."""
    def poll(self) -> int:
        """Return the edges since the last poll. Steps are read after the edges, never before."""

class Adc(Protocol):
    """Samples one input without end into a ring of 12-bit codes; 4096 would be 3.3 V."""

    extra_code_width: int  # of codes 512, 1536, 2560 and 3584, in 16ths of a code
    def start(self, channel: int, rate_hz: int, length: int) -> array[int] | memoryview:
        """Return the ring, for viper's ptr16. Channel 0 is the sine, 1 the current. Allocates.

        The length is a power of two up to 1024, and the rate divides 6 MHz.
        """
    def written(self) -> int:
        """Return the samples taken since start(), modulo 2**24. Sample n is at n % length."""
    def stop(self) -> None: ...

class Line(Protocol):
    """A half-duplex RS485 port that switches its driver by itself."""

    rest_bits: int  # the driver stays off this long after each frame
    def configure(self, baud: int, parity: int, stop_bits: int) -> None:
        """Parity 0 is none, 1 odd, 2 even; 1 or 2 stop bits. Never called while sending."""
    def receive(self, ring: array[int], at: int) -> int:
        """Put what has arrived, at most 64 bytes, into a ring of 512 16-bit items from `at` on.

        Add 0x100 to a byte that is damaged or follows lost ones. Return how many there were.
        """
    def send(self, frame: bytearray, length: int) -> None:
        """Copy the frame and send it, after the one in progress if any. Needs room() > 0."""
    def room(self) -> int:
        """Return 2 when idle with the driver off, 1 when a frame can be queued, else 0."""

class Usb(Protocol):
    """The USB console as a port for any byte. Ctrl-C is a byte like the others."""

    wants_raw_repl: bool  # set before the unit stops, if the host's Ctrl-A was read
    def receive(self, chunk: bytearray) -> int:
        """Put some of what has arrived at the front of the chunk, and return how much."""
    def send(self, data: bytes | bytearray, start: int, end: int) -> int:
        """Take as much as needs no waiting for the host, and return how much. That may be 0."""

class I2c(Protocol):
    """A 100 kHz master that works in the background, one transfer at a time."""

    def write(self, address: int, data: bytearray, length: int) -> None:
        """Begin to write at most 16 bytes. The data stays untouched until the transfer ends."""
    def read(self, address: int, data: bytearray, length: int) -> None:
        """Begin to read at most 16 bytes, which are in the data once poll() gives 1."""
    def poll(self) -> int:
        """Return 0 while busy, then 1 for success or -1 for failure. Frees a stuck bus."""

class Pins(Protocol):
    def set_relays(self, energised: int) -> None:
        """Bit 0 is J1."""
    def keys(self) -> int:
        """Return the keys that are down: 1 SET, 2 UP, 4 DOWN."""
    def set_led(self, lit: int) -> None: ...

class Slots(Protocol):
    """Places that each hold a record: 0 and 1 at most 1000 bytes, 2 and 3 at most 470."""

    def read(self, slot: int) -> bytes | None:
        """Return the record, or None. Only for the start: it blocks, and may raise OSError."""
    def write(self, slot: int, record: bytes | bytearray) -> None:
        """Begin to replace the record. A power cut leaves the old one, the new one or none."""
    def poll(self) -> int:
        """Do the next step of the write; the result is as for I2c.poll(). Flash stalls here."""

class System(Protocol):
    reset_cause: int  # one of utach.status.RESET_*
    # These two outlive every reset, and are zeros after power-up.
    note: bytearray  # at least 129 bytes, for last_run.py
    kept: bytearray  # 1408 bytes, for the recorder
    def start_watchdog(self, cause: int = ...) -> None:
        """If it resets the chip, the cause is RESET_WATCHDOG or else this one."""
    def feed_watchdog(self) -> None: ...
    def restart(self, cause: int) -> None:
        """Reset the chip, and give this cause after it. Does not return."""

class Hardware(Protocol):
    @property
    def clock(self) -> Clock: ...
    @property
    def capture(self) -> Capture: ...
    @property
    def adc(self) -> Adc: ...
    @property
    def line(self) -> Line: ...
    @property
    def usb(self) -> Usb: ...
    @property
    def i2c(self) -> I2c: ...
    @property
    def pins(self) -> Pins: ...
    @property
    def system(self) -> System: ...
    @property
    def files(self) -> Slots | None:
        """Slots in the board's own flash, or None to use the EEPROM on the I2C bus."""
    @property
    def limits(self) -> dict[int, tuple[int, int]]:
        """Settings whose range this board narrows: index to lowest and highest value."""
    def release(self) -> None:
        """Release relays and bus driver, and stop all DMA and the watchdog."""
