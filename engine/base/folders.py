"""Where Partita keeps its user's files."""

from pathlib import Path

import platformdirs


def settings_folder() -> Path:
    """That of the window's settings, the ties and the user's own presets."""
    return platformdirs.user_config_path("partita", appauthor=False)
