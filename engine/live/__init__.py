"""The controlling side of a live run: it starts the engine process, feeds it settings and keeps it alive."""
