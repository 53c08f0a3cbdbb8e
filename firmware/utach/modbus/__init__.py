"""The Modbus RTU server."""
