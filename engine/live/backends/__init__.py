"""The ways to the sound card. Only the engine process uses them."""
