"""What an editor does to presets, beyond `engine.edits`. Nothing here needs a window, and none of it is public."""
