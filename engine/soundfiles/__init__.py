"""Reading and writing sound, in files and through pipes."""
