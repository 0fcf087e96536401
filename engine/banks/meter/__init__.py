"""The level of each band of a whole signal."""
