"""`utach replay`: a logic analyser's recording, played through the firmware."""
