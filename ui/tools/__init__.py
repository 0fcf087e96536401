"""Tools that the window mounts: help from the spectrum, remote control, moves, and a file as the input."""
