"""The speed monitor's firmware. Its modules are private: board files and registers are public."""

__version__ = "0.2.0"
