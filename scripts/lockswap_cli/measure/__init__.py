"""Runs contenders in turn and records what happened."""
