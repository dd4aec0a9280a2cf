"""The lockswap command."""
