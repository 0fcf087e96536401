"""Signal processing that knows no preset."""
