"""The manual's example, read from the simulated unit as Home Assistant would read it."""

import operator
import re
import struct
from pathlib import Path

import jinja2
import yaml

from host_tests.rigs.bench import sealed, simulated

PAGE = Path(__file__).parents[2] / "docs/plc.md"
EXAMPLE = yaml.safe_load(re.search(r"```yaml\n(.*?)```", PAGE.read_text("utf-8"), re.S)[1])
(HUB,), (TEMPLATES,) = EXAMPLE["modbus"], EXAMPLE["template"]
POLLED = HUB["sensors"] + HUB["binary_sensors"]
(SPEED,), (FAULT,) = TEMPLATES["sensor"], TEMPLATES["binary_sensor"]
FUNCTIONS = {"coil": 1, "discrete_input": 2, "holding": 3, "input": 4}


def polled(rig):
    """Return the state of each Modbus entity, by its entity ID."""
    states = {}
    for entity in POLLED:
        head = entity["slave"], FUNCTIONS[entity["input_type"]]
        request = struct.pack(">BBHH", *head, entity["address"], entity.get("count", 1))
        reply = rig.exchange(sealed(request))
        assert tuple(reply[:2]) == head
        name = entity["name"].lower().replace(" ", "_")
        if entity in HUB["sensors"]:
            values = struct.unpack(entity["structure"], reply[3:-2])
            texts = (f"{value:.{entity['precision']}f}" for value in values)
            states[f"sensor.{name}"] = ",".join(texts)
        else:
            states[f"binary_sensor.{name}"] = reply[3]
    return states


def shown(states):
    """Return the speed, or None while it is unavailable, and whether a fault shows."""
    environment = jinja2.Environment(undefined=jinja2.StrictUndefined)
    environment.filters["bitwise_and"] = operator.and_

    def rendered(template):
        return environment.from_string(template).render(states=states.__getitem__).strip()

    available = rendered(SPEED["availability"]) == "True"
    return float(rendered(SPEED["state"])) if available else None, rendered(
        FAULT["state"]
    ) == "True"


def test_every_entity_has_its_own_id_and_a_poll_rate_that_gives_no_warning():
    entities = [*POLLED, SPEED, FAULT]
    assert len({entity["unique_id"] for entity in entities}) == len(entities)
    assert min(entity["scan_interval"] for entity in POLLED) >= max(5, HUB["timeout"] + 1)


def test_the_speed_shows_only_while_it_can_be_trusted():
    rig = simulated({"input.pulses_per_rev": 2, "input.loss_above": "50%"})
    assert shown(polled(rig)) == (None, False)
    rig.turn(60)
    rig.run(0.5)
    states = polled(rig)
    assert shown(states) == (1800, False)
    assert [states[f"binary_sensor.utach_j{n}"] for n in range(1, 8)] == [0, 0, 0, 0, 1, 1, 0]
    rig.turn(0)
    rig.run(0.5)
    assert shown(polled(rig)) == (None, True)
    assert shown({"sensor.utach_block": "unavailable"}) == (None, True)
