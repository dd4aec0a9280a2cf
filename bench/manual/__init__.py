"""The manual's figures: `make measure` records them, and `make manual` writes them in."""
