"""`utach sim`: the simulated board in real time, with a port that other programs can open."""
