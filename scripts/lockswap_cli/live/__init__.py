"""Looks into a running process from outside, with or without the library."""
