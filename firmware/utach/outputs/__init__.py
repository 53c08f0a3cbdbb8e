"""Relays and the analog output."""
