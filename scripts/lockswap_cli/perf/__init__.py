"""Calls `perf stat`, and reads what it prints."""
