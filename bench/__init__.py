"""Benchmarks and studies that need the source. bench.mk has a make target for each."""
