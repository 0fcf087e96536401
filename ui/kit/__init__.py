"""Widgets and looks that know no preset."""
