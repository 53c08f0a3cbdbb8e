"""A pyboard, modelled register by register as far as the port touches it.

Sections and tables are those of the reference manual, RM0090 revision 18.
"""
