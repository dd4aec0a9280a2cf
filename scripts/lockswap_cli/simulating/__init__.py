"""Runs the simulator, and shows its figures."""
