"""Tools that edit for the user: help from the spectrum, remote control, and recorded moves."""
