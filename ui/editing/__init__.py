"""The controls, dialogs and layers for editing bands and presets."""
