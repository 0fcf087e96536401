"""The window. Private: only `partita gui` uses it."""
