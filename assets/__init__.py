"""Factory presets and the icon."""
