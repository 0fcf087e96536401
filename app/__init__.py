"""The command line. Its Python names are private; the commands and their flags are public."""
