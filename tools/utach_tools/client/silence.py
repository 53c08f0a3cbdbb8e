"""What to tell the user when a unit does not answer."""

from utach_tools.client.line import Line, is_modbus_tcp


def explain_silence(place: str, line: Line, gateway_answered: bool, is_noisy: bool) -> str:
    lead = f"no answer from {place}"
    if gateway_answered:
        return (
            f"{lead}: the gateway answers, so check --address, the gateway's line settings, "
            "the unit's power and the A and B wires"
        )
    if is_modbus_tcp(line.name):
        return (
            f"{lead}: check --address and the gateway's line settings; "
            "if it passes RTU frames on as they are, write socket:// in place of tcp://"
        )
    if line.is_usb:
        return f"{lead}: another program may have the port, so close it"
    if line.is_network:
        other_cause = "if the gateway speaks Modbus TCP, write tcp:// in place of socket://"
    else:
        other_cause = "also, another program may have the port"
    if is_noisy:
        return (
            f"{lead}, only other bytes: check baud rate and parity (utach scan finds them), "
            f"and that no other master is on the bus; {other_cause}"
        )
    return (
        f"{lead}: check the unit's power and the A and B wires, "
        f"or find its settings with utach scan; {other_cause}"
    )
