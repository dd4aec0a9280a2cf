"""Reads profiles, names their locks and says what to do about each."""
