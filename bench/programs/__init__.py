"""Programs to measure. Each runs by itself, also from an installed copy."""
