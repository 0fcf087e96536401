"""The desktop in the window: the two switches, their presets, and the tray."""
