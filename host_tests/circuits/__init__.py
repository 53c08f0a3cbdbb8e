"""The circuits of the wiring page: their runs in ngspice, and their drawings."""
