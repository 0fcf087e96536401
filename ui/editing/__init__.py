"""Changing the bands: gestures on the plot, commands, their bars and menus, and the layers that show inserts."""
