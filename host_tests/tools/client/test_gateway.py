"""Modbus TCP, and the word order."""

import json

import pytest
import serial

from host_tests.rigs.adapter import Adapter, rows_of
from host_tests.rigs.bench import register_of, sealed
from host_tests.rigs.command_line import fails, succeeds
from host_tests.rigs.sim_process import running_sim

PORT = ("--port", "tcp://gateway")


class Gateway(Adapter):
    """Takes the MBAP header off, as the Modbus TCP guide lays it out, and asks on the bus."""

    is_closed = False

    def _open(self, name, **_):
        self.is_closed = False
        return super()._open(name, 9600, "N", 1)

    def write(self, request):
        transaction, protocol, length = request[:2], request[2:4], request[4:6]
        assert protocol == b"\0\0" and int.from_bytes(length) == len(request) - 6
        earlier, self.heard = self.heard, b""
        super().write(sealed(request[6:]))
        reply = self.heard[:-2] or bytes((request[6], request[7] | 0x80, 0x0B))
        self.heard = earlier + self.deliver(transaction + protocol + len(reply).to_bytes(2) + reply)

    def deliver(self, frame):
        return frame

    def read(self, size):
        if self.is_closed:
            raise serial.SerialException("socket disconnected")
        return super().read(min(size, 40))  # TCP may cut a frame anywhere


def test_m5_commands_work_through_the_simulator_s_gateway():
    with running_sim("--modbus-tcp", 0, "--hz", 61.5) as sim:
        port = ("--port", sim.port, "--timeout", 10)
        assert "Stored." in succeeds("config", "set", "serial.word_order=low-first", *port)
        live = json.loads(succeeds("read", "--json", *port))
        assert (live["frequency_hz"], live["percent"]) == pytest.approx((61.5, 123))


def test_the_stream_is_not_started_behind_a_gateway(monkeypatch):
    gateway = Gateway(monkeypatch)
    assert "cannot carry the stream" in fails("log", "--out", "-", "--stream", *PORT)
    assert not gateway.writes


def test_a_silent_unit_and_a_silent_gateway_each_have_their_advice(monkeypatch):
    gateway = Gateway(monkeypatch)
    assert "the gateway answers, so check --address" in fails("read", "--address", 2, *PORT)
    assert gateway.port == "socket://gateway:502"
    gateway.deliver = lambda frame: b""
    assert "write socket:// in place of tcp://" in fails("read", *PORT)


def test_rtu_sent_to_a_modbus_tcp_gateway_names_the_other_url(monkeypatch):
    Adapter(monkeypatch).tamper = lambda request, reply: b""
    assert "write tcp:// in place of socket://" in fails("read", "--port", "socket://gateway:502")


@pytest.mark.parametrize(
    "url", ["tcp://", "tcp://gateway:port", "tcp://gateway:70000", "tcp://a/1"]
)
def test_a_malformed_url_is_not_opened(monkeypatch, url):
    gateway = Gateway(monkeypatch)
    assert "write tcp://HOST:PORT" in fails("read", "--port", url)
    assert not hasattr(gateway, "port")


def test_a_late_reply_to_an_earlier_request_is_not_taken(monkeypatch):
    def behind_a_stale_one(frame):
        earlier = (int.from_bytes(frame[:2]) - 1).to_bytes(2)
        return earlier + frame[2:9] + bytes(len(frame) - 9) + frame

    Gateway(monkeypatch).deliver = behind_a_stale_one
    assert json.loads(succeeds("read", "--json", *PORT))["frequency_hz"] == pytest.approx(50)


def test_a_gateway_that_closes_idle_connections_leaves_no_gap(monkeypatch, tmp_path):
    gateway = Gateway(monkeypatch)

    def meanwhile(seconds):
        gateway.is_closed |= seconds > 0.02

    gateway._time.meanwhile = meanwhile
    succeeds("log", "--out", tmp_path / "log.csv", "--seconds", 0.9, "--every-ms", 250, *PORT)
    assert [row["relays"] for row in rows_of(tmp_path / "log.csv")] == ["0000100"] * 4


def test_a_gateway_on_a_board_s_usb_port_gets_nothing_but_requests(monkeypatch):
    def with_status_bit_10(request, reply):
        is_live = request[2:4] == b"\x10\x00"
        return sealed(reply[:7] + bytes([reply[7] | 4]) + reply[8:-2]) if is_live else reply

    Gateway(monkeypatch).tamper = with_status_bit_10
    assert succeeds("clear", "highest", *PORT) == "Cleared.\n"


def test_scan_passes_the_addresses_that_the_gateway_cannot_reach(monkeypatch):
    gateway = Gateway(monkeypatch, {"serial.address": 4})
    assert succeeds("scan", *PORT).startswith("address 4,")
    assert sorted({request[0] for request in gateway.requests}) == [1, 2, 3, 4]


def test_a_log_stays_right_when_someone_changes_the_word_order(monkeypatch, tmp_path):
    adapter = Adapter(monkeypatch)

    def swap_the_order(request, reply):
        if len(adapter.requests) == 5:
            adapter.rig.write(register_of("serial.word_order"), 0, 1)
        return reply

    adapter.tamper = swap_the_order
    succeeds("log", "--out", tmp_path / "log.csv", "--seconds", 0.5, *Adapter.OPTIONS)
    assert adapter.rig.read(register_of("serial.word_order"), 2) == [1, 0]
    percents = [float(row["percent"]) for row in rows_of(tmp_path / "log.csv")]
    assert percents == pytest.approx([100] * 5)


@pytest.mark.parametrize("orders", [("high-first", "low-first"), ("low-first", "high-first")])
def test_a_lost_reply_to_a_change_of_word_order_swaps_no_value(monkeypatch, orders):
    adapter = Adapter(monkeypatch, {"serial.word_order": orders[0]})

    def lose_each_first_reply(request, reply):
        return b"" if request[1] == 16 and adapter.requests.count(request) == 1 else reply

    adapter.tamper = lose_each_first_reply
    pairs = {f"serial.word_order={orders[1]}", "creep.teeth=7"}
    succeeds("config", "set", *pairs, *Adapter.OPTIONS)
    assert pairs < set(succeeds("config", "show", *Adapter.OPTIONS).split())
