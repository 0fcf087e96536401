"""Rendering arrays, files and folders."""
