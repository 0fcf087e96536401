"""A folder with a sound file for each band: splitting, merging, and its manifest."""
