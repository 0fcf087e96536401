"""Opening, saving, exporting and rendering from the window."""
