"""A USB host with the serial port open."""

from rp2040py.peripherals.usb import RPUSBController
from rp2040py.usb.cdc import USBCDC


class Console(USBCDC):
    """It stays silent while it has nothing to send, where rp2040py sends empty packets."""

    def __init__(self, usb: RPUSBController, output: bytearray) -> None:
        super().__init__(usb)
        self.on_serial_data = output.extend
        self._unsent = bytearray()
        self._room = 0  # in the packet that the device has asked for
        usb.on_endpoint_read = self._asked

    def type(self, data: bytes) -> None:
        self._unsent += data
        if self._room and self._unsent:
            packet, self._room = self._unsent[: self._room], 0
            del self._unsent[: len(packet)]
            self.usb.endpoint_read_done(self._out_endpoint, packet)

    def _asked(self, endpoint: int, size: int) -> None:
        if endpoint == self._out_endpoint:
            self._room = size
            self.type(b"")
