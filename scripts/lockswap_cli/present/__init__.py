"""Turns results into tables, plots and CSV."""
