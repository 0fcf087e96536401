"""The banner in which every part of the window tells the user what has happened."""

from collections.abc import Callable

from partita.ui.kit.dialogs import show_text
from partita.ui.kit.widgets import Banner

Say = Callable[..., None]  # Takes sentences. `Notices.tell` is one.

_MOST_CHARACTERS = 280


class Notices(Banner):
    def __init__(self) -> None:
        super().__init__("notice")

    def tell(self, *notices: str) -> None:
        """If they are long, it offers the whole text."""
        text = " ".join(notices)
        if len(text) <= _MOST_CHARACTERS:
            self.say(text)
            return

        def show_all() -> None:
            self.hide()
            show_text(self, "Notices", notices)

        self.say(text[:_MOST_CHARACTERS] + "…", "Show all", show_all)
