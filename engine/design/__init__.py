"""From a preset to taps."""
