"""Pictures for the command line."""
