"""The plot and the analyser. They show the sound and the preset, and change neither."""
