"""The STM32F405. Sections and tables are those of its reference manual, RM0090 revision 18."""
