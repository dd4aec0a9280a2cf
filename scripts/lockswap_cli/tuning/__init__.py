"""Chooses candidates from a profile, races them, and writes down the winner."""
