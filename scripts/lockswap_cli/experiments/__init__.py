"""Reads the experiments that `bench` runs, and turns their cases into studies."""
