"""The only code that knows a chip. Each port has a class Hardware that takes a board file."""
