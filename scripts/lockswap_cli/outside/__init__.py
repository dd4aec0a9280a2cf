"""Locks from outside the tree: one C file each, compiled into private copies of our programs."""
