"""The window, which mounts all the rest. No other folder knows it."""
