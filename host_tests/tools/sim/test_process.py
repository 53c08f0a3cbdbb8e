"""`utach sim` as a separate process, read by masters that know nothing of it."""

import json
import re
import shutil
import signal
import subprocess
import time

import pytest
import serial
from pymodbus import FramerType
from pymodbus.client import ModbusSerialClient, ModbusTcpClient

from host_tests.rigs.bench import read_request, sealed
from host_tests.rigs.command_line import succeeds
from host_tests.rigs.sim_process import SimProcess, running_sim

FREQUENCY, TEETH = 0x10, 0x27
CLOCKWISE, COUNTER_CLOCKWISE = 1, 2

needs_mbpoll = pytest.mark.skipif(not shutil.which("mbpoll"), reason="apt install mbpoll")


def hz_rpm_direction(words):
    def decimal(high, low):
        return ((high & 0xFF) << 16 | low) / 10 ** (high >> 8)

    return decimal(*words[0:2]), decimal(*words[2:4]), words[4]


def within_spec(*values):
    return pytest.approx(values, rel=0.5e-6)


def mbpoll(port, options, *written, line="-b 9600 -P none"):
    """Return the registers read, or None for a failure."""
    command = ["mbpoll", *f"-m rtu -0 -1 -q {line} {options}".split(), port, *map(str, written)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=20)
    return None if done.returncode else [int(n) for n in re.findall(r"\]:\s+(\d+)", done.stdout)]


@needs_mbpoll
def test_mbpoll_reads_the_unit_and_sets_teeth_that_survive_a_restart(tmp_path):
    options = "--link", tmp_path / "port", "--state", tmp_path / "state"
    with running_sim("--hz", 1234.5, *options) as sim:
        assert sim.port == str(tmp_path / "port")
        words = mbpoll(sim.port, f"-r {FREQUENCY} -c 5")
        assert hz_rpm_direction(words) == within_spec(1234.5, 1234.5, CLOCKWISE)
        assert mbpoll(sim.port, f"-r {TEETH}", 30) is not None  # and SIGTERM follows at once
    assert not (tmp_path / "port").is_symlink()
    with running_sim("--rpm", 1500, "--reverse", *options) as sim:
        assert mbpoll(sim.port, f"-r {TEETH}") == [30]
        words = mbpoll(sim.port, f"-r {FREQUENCY} -c 5")
        assert hz_rpm_direction(words) == within_spec(750, 1500, COUNTER_CLOCKWISE)


def test_pymodbus_sets_teeth_on_the_pty_and_after_ctrl_c_it_and_utach_read_over_tcp(tmp_path):
    with running_sim("--hz", 99.5, "--state", tmp_path) as sim:
        with ModbusSerialClient(sim.port, baudrate=9600) as client:
            words = client.read_holding_registers(FREQUENCY, count=5).registers
            assert hz_rpm_direction(words) == within_spec(99.5, 99.5, CLOCKWISE)
            assert not client.write_register(TEETH, 12).isError()
        sim.process.send_signal(signal.SIGINT)
        assert sim.wait() == 0
        assert not sim.errors
    with running_sim("--hz", 99.5, "--reverse", "--state", tmp_path, "--tcp", 0) as sim:
        number = int(sim.port.removeprefix("socket://127.0.0.1:"))
        for _ in range(3):
            with ModbusTcpClient("127.0.0.1", port=number, framer=FramerType.RTU) as client:
                words = client.read_holding_registers(FREQUENCY, count=5).registers
                assert hz_rpm_direction(words) == within_spec(99.5, 497.5, COUNTER_CLOCKWISE)
        live = json.loads(succeeds("read", "--json", "--port", sim.port, "--timeout", 5))
        assert live["direction"] == "ccw" and live["position"] < 0


@pytest.fixture(scope="module")
def at_19200_8e1(tmp_path_factory):
    config = tmp_path_factory.mktemp("sim") / "unit.toml"
    config.write_text('[serial]\nbaud = 19200\nparity = "even"\n')
    with running_sim("--config", config) as sim:
        yield sim.port


def test_pyserial_opens_the_pty_at_8e1_again_and_again(at_19200_8e1):
    for _ in range(10):
        with serial.Serial(at_19200_8e1, 19200, parity="E", timeout=5) as port:
            port.write(read_request(0x14, 1))
            assert port.read(7) == sealed("01 03 02 0001")


def test_a_master_at_the_wrong_baud_gets_silence_and_the_next_is_served(at_19200_8e1):
    with serial.Serial(at_19200_8e1, 9600, timeout=0.3) as port:
        port.write(sealed("01 06 0027 0009"))
        assert port.read(1) == b""
    time.sleep(0.05)
    with serial.Serial(at_19200_8e1, 19200, timeout=5) as port:
        port.write(read_request(TEETH, 1))
        assert port.read(7) == sealed("01 03 02 0000")


@needs_mbpoll
def test_mbpoll_opens_the_pty_at_8e1_again_and_again(at_19200_8e1):
    for _ in range(3):
        assert mbpoll(at_19200_8e1, "-r 20", line="-b 19200 -P even") == [CLOCKWISE]


def test_it_ends_by_itself_after_the_seconds_given(tmp_path):
    sim = SimProcess("--seconds", 0.3, "--hz", 60, "--link", tmp_path / "port")
    assert sim.wait() == 0
    assert sim.lines[0].endswith("relays   0000110  J5 on, J6 on")
    assert "display  |utach" in sim.lines[1]
    assert not (tmp_path / "port").is_symlink()
