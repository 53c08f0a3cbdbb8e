"""The square input: from the stamps of its edges to the speed of the shaft."""
