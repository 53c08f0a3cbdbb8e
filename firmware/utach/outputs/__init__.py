"""Relays, the alarms that feed them, and the analog output."""
