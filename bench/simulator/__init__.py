"""The studies of `make simulate`: scaling, the targets and the calibration."""
