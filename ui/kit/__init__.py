"""Widgets, menus, dialogs and looks that know no preset."""
