"""The window's side of plugins' own editors."""
