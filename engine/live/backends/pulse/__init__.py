"""PulseAudio, through libpulse."""
