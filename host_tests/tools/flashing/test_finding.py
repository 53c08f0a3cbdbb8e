from types import SimpleNamespace

import pytest

from utach_tools.errors import UtachError
from utach_tools.flashing import finding


@pytest.fixture
def plug_in(monkeypatch):
    ports = []
    monkeypatch.setattr(finding.list_ports, "comports", lambda: ports)
    monkeypatch.delenv("UTACH_PORT", raising=False)

    def plug_in(device, vid=0x2E8A, pid=0x0005, manufacturer="Microsoft"):
        ports.append(SimpleNamespace(device=device, vid=vid, pid=pid, manufacturer=manufacturer))

    return plug_in


def test_boards_of_every_maker_are_found_and_their_serial_adapters_are_not(plug_in):
    plug_in("feather", 0x239A, 0x80F2)
    plug_in("pro micro", 0x1B4F, 0x0026)
    plug_in("pyboard without its drive", 0xF055, 0x9802)
    plug_in("unlisted", 0x1234, 0x0001, "MicroPython")
    plug_in("zero", 0x2E8A, 0x101F)
    boards = finding.micropython_ports()
    plug_in("debug probe", 0x2E8A, 0x000C)
    plug_in("built in", None, None, None)
    assert len(boards) == 5
    assert finding.micropython_ports() == boards


def test_a_board_is_known_under_every_name_of_its_port(plug_in, tmp_path):
    (tmp_path / "link").symlink_to(tmp_path / "ttyACM0")
    for device in ("COM3", "/dev/cu.usbmodem1", str(tmp_path / "ttyACM0")):
        plug_in(device)
    for name in ("com3", r"\\.\COM3", "/dev/tty.usbmodem1", str(tmp_path / "link")):
        assert finding.is_micropython_port(name)
    assert not finding.is_micropython_port("COM30")


def test_utach_port_chooses_the_board_unless_it_names_the_way_to_the_bus(plug_in, monkeypatch):
    plug_in("COM3")
    plug_in("COM4", 0x0403, 0x6001)
    for bus in ("com4", "tcp://gateway:502"):
        monkeypatch.setenv("UTACH_PORT", bus)
        assert finding.board_port(None) == "COM3"
    plug_in("COM5")
    with pytest.raises(UtachError, match=r"several boards found \(COM3, COM5\)"):
        finding.board_port(None)
    monkeypatch.setenv("UTACH_PORT", "COM5")
    assert (finding.board_port(None), finding.board_port("COM3")) == ("COM5", "COM3")
