"""The block processor, which serves live audio and files alike, and the library's face on it."""
