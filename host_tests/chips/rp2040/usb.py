"""The USB controller and a host that has its serial port, for a Console."""

from rp2040py.peripherals import usb
from rp2040py.rp2040 import RP2040
from rp2040py.usb.cdc import USBCDC

from host_tests.chips.console import Console

_PACKET_NS = 60_000
_BUFFER_CONTROL_BYTES = 8  # of each endpoint


class Controller(usb.RPUSBController):
    """A packet stays in its buffer until the host takes it, where rp2040py sends it at once."""

    def __init__(self, mcu: RP2040) -> None:
        super().__init__(mcu, "USB")
        self.data_endpoint = -1
        self.is_polled = False
        self._poll = mcu.clock.create_alarm(self._hand_over)

    def dpram_updated(self, offset: int, value: int) -> None:
        if self.data_endpoint > 0 and offset == self._control_offset():
            self.poll_soon()
        else:
            super().dpram_updated(offset, value)

    def write_uint32(self, offset: int, value: int) -> None:
        if offset == usb.SIE_STATUS:
            self._sie_status &= ~(self.raw_write_value & usb.SIE_SUSPENDED)
        super().write_uint32(offset, value)

    def poll_soon(self) -> None:
        self._poll.schedule(_PACKET_NS)

    def lose_bus(self) -> None:
        """TinyUSB takes VBUS as always present, so a pulled cable is only a silent bus to it."""
        self._sie_status |= usb.SIE_SUSPENDED
        self._sie_status_updated()

    def _control_offset(self) -> int:
        return usb.EP0_IN_BUFFER_CONTROL + _BUFFER_CONTROL_BYTES * self.data_endpoint

    def _hand_over(self) -> None:
        if self.is_polled and self.data_endpoint > 0:
            offset = self._control_offset()
            value = int.from_bytes(self.rp2040.usb_dpram[offset : offset + 4], "little")
            super().dpram_updated(offset, value)


class UsbHost(USBCDC):
    """It stays silent while it has nothing to send, where rp2040py sends empty packets."""

    def __init__(self, controller: Controller, console: Console) -> None:
        super().__init__(controller)
        self._controller, self._console = controller, console
        self._enabled = self._attached = False
        self._room = 0  # in the packet that the device has asked for
        self.on_serial_data = console.output.extend
        self.on_device_connected = self.follow_console
        controller.on_usb_enabled = self._enable
        controller.on_endpoint_read = self._asked

    def follow_console(self) -> None:
        console, controller = self._console, self._controller
        if self._attached != (console.plugged and self._enabled):
            self._attached = not self._attached
            self._on_controller_reset()
            self._room = 0
            (controller.reset_device if self._attached else controller.lose_bus)()
        if self._initialized and self.dtr != console.opened:
            self._cdc_set_control_line_state()
        was_polled, controller.is_polled = controller.is_polled, self.dtr and console.reading
        controller.data_endpoint = self._in_endpoint if self._initialized else -1
        if controller.is_polled and not was_polled:
            controller.poll_soon()
        if self.dtr and self._room and console.unsent:
            packet, self._room = console.unsent[: self._room], 0
            del console.unsent[: len(packet)]
            controller.endpoint_read_done(self._out_endpoint, packet, _PACKET_NS // 1000)

    def _cdc_set_control_line_state(
        self, value: int | None = None, interface_number: int | None = None
    ) -> None:
        super()._cdc_set_control_line_state(None if self._console.opened else 0)

    def _enable(self) -> None:
        self._enabled = True
        self.follow_console()

    def _asked(self, endpoint: int, size: int) -> None:
        if endpoint == self._out_endpoint:
            self._room = size
            self.follow_console()
