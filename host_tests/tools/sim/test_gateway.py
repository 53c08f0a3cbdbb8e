"""`utach sim --modbus-tcp`: the gateway, alone and beside an RTU port."""

import shutil
import socket
import subprocess
from contextlib import closing

import pytest
from pymodbus.client import ModbusTcpClient

from host_tests.rigs.bench import read_request, sealed
from host_tests.rigs.command_line import fails
from host_tests.rigs.sim_parts import ScriptedPort, SimBench
from host_tests.rigs.sim_process import running_sim
from utach_tools.sim.gateway import Gateway
from utach_tools.sim.port import SharedPort

DIRECTION, CLOCKWISE = "03 0014 0001", "03 02 0001"


def adu(transaction, unit_id, pdu):
    data = bytes([unit_id]) + bytes.fromhex(pdu)
    return transaction.to_bytes(2) + bytes(2) + len(data).to_bytes(2) + data


def number_of(name):
    return int(name.removeprefix("tcp://127.0.0.1:"))


@pytest.fixture
def bench():
    rtu = ScriptedPort()
    bench = SimBench(
        open_port=lambda board: SharedPort([rtu, Gateway(0, board)], lambda: board.now_ns)
    )
    address = "127.0.0.1", number_of(bench.port.name.split()[1])
    bench.rtu, bench.connect = rtu, lambda: socket.create_connection(address, 5)
    bench.wait(0.2)
    with closing(bench.port):
        yield bench


@pytest.mark.parametrize(
    ("requests", "replies"),
    [
        (adu(7, 1, DIRECTION), adu(7, 1, CLOCKWISE)),
        (adu(7, 255, DIRECTION), adu(7, 255, CLOCKWISE)),
        (adu(7, 9, DIRECTION), adu(7, 9, "83 0B")),
        (adu(7, 1, "55"), adu(7, 1, "D5 01")),
        (adu(1, 0, "06 0027 003C") + adu(2, 1, "03 0027 0001"), adu(2, 1, "03 02 003C")),
    ],
    ids=["address", "direct", "absent", "exception", "broadcast"],
)
def test_requests_that_come_in_pieces_are_answered(bench, requests, replies):
    with bench.connect() as client:
        for piece in (requests[:4], requests[4:]):
            client.sendall(piece)
            bench.wait(0.01)
        bench.wait(0.6, tick_s=0.01)
        assert client.recv(100) == replies


def test_masters_that_ask_at_once_each_get_their_own_reply(bench):
    with bench.connect() as first, bench.connect() as second:
        first.sendall(adu(1, 1, DIRECTION))
        second.sendall(adu(2, 1, "03 0027 0001"))
        bench.rtu.incoming.append(read_request(0x14, 1))
        bench.wait(0.3)
        assert first.recv(100) == adu(1, 1, CLOCKWISE)
        assert second.recv(100) == adu(2, 1, "03 02 0000")
        assert bench.rtu.sent == [sealed("01" + CLOCKWISE)]


def test_a_client_that_speaks_rtu_to_it_is_disconnected(bench):
    with bench.connect() as client:
        client.sendall(read_request(0x14, 1))
        bench.wait(0.05)
        assert client.recv(100) == b""


def test_pymodbus_and_mbpoll_read_the_real_command():
    with running_sim("--modbus-tcp", 0, "--reverse") as sim:
        with ModbusTcpClient("127.0.0.1", port=number_of(sim.port)) as client:
            assert client.read_holding_registers(0x14).registers == [2]
        if not shutil.which("mbpoll"):
            pytest.skip("apt install mbpoll")
        command = f"mbpoll -0 -1 -q -o 10 -r 20 -p {number_of(sim.port)} 127.0.0.1"
        assert subprocess.check_output(command.split()).split()[-1] == b"2"


def test_a_busy_port_is_named_and_leaves_no_link_behind(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        options = "--modbus-tcp", taken.getsockname()[1], "--link", tmp_path / "port"
        assert "give --modbus-tcp another" in fails("sim", *options)
    assert not (tmp_path / "port").is_symlink()
