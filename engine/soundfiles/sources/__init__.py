"""The decoders behind `AudioReader`, one for each kind of input."""
