"""Presets and sound files in the window: opening, saving, exporting, playing and rendering."""
