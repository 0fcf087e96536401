"""The settings, as immutable values that check themselves."""
