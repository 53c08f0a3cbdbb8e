"""`utach calibrate`: finds a trim from a known signal, and stores it."""
