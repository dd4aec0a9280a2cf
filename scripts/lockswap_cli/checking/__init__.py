"""The parts of `lockswap check`."""
