"""Live audio: the engine process, and the session that controls it. Private."""
