"""mbpoll, an independent master, against `utach sim` over Modbus RTU and Modbus TCP."""

import re
import shutil
import subprocess

import pytest

from host_tests.rigs.bench import register_of
from host_tests.rigs.sim_process import running_sim

pytestmark = pytest.mark.skipif(not shutil.which("mbpoll"), reason="needs Debian's mbpoll")

COILS, INPUTS, INPUT_REGISTERS, HOLDING_REGISTERS = 0, 1, 3, 4  # mbpoll's tables


def mbpoll(port, options, *written):
    if port.startswith("tcp://"):
        host, number = port.removeprefix("tcp://").split(":")
        link = ["-m", "tcp", "-p", number, host]
    else:
        link = ["-m", "rtu", "-b", "9600", "-P", "none", port]
    command = ["mbpoll", *f"-0 -1 -q -o 10 {options}".split(), *link, *map(str, written)]
    output = subprocess.check_output(command, text=True)
    return [float(value) for value in re.findall(r"\]:\s+(\S+)", output)]


@pytest.mark.parametrize("options", [(), ("--modbus-tcp", 0)], ids=["rtu", "tcp"])
def test_it_reads_the_speed_in_both_word_orders_and_the_relays_as_bits(options):
    with running_sim("--hz", 60.5, *options) as sim:
        for low_first in (0, 1):
            # One value makes mbpoll use function 06. The low word is still the second.
            mbpoll(sim.port, f"-r {register_of('serial.word_order') + 1}", low_first)
            for table in (HOLDING_REGISTERS, INPUT_REGISTERS):
                order = "" if low_first else "-B"
                assert mbpoll(sim.port, f"-r {0x1004} -t {table}:float {order}") == [60.5]
        for table in (COILS, INPUTS):
            assert mbpoll(sim.port, f"-r {0x1000} -c 7 -t {table}") == [0, 0, 0, 0, 1, 1, 0]
