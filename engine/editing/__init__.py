"""What an editor does to presets, beyond `engine.preset.adjust`. Nothing here needs a window or is public."""
