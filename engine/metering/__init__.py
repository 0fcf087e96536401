"""Levels and spectra of live sound, worked out away from the engine process. Private."""
