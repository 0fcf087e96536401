"""Asks before a plugin binary from outside the standard folders is loaded."""

from partita.engine.mixer.mixer import Mixer
from partita.ui.kit.widgets import Banner, button


class TrustBanner(Banner):
    """A banner that asks whether to load a plugin. In a dialog, a stray Enter could say yes. Answers last one run."""

    def __init__(self, mixer: Mixer) -> None:
        super().__init__("advice")
        self._mixer = mixer
        self._declined: set[str] = set()
        self._asking = ""
        self.decline = button("Leave it out", "Keep its settings, and pass the sound by", lambda _: self._decline())
        self.add(self.decline)

    def ask_again(self, plugin: str) -> None:
        self._declined.discard(plugin)
        self._ask(plugin)

    def refresh(self) -> None:
        untrusted = (strip.session.plugins.untrusted(strip.preset) for strip in self._mixer.running)
        waiting = set[str]().union(*untrusted) - self._declined
        if self._asking not in waiting:
            self._ask(min(waiting, default=""))

    def _ask(self, plugin: str) -> None:
        self._asking = plugin
        if plugin:
            self.say(
                f"“{plugin}” is outside the standard plugin folders. A plugin is a program, and can do all that you "
                "can. Load it only if you trust its source.",
                "Load it",
                lambda: self._mixer.allow_plugin(plugin),
            )
        else:
            self.hide()

    def _decline(self) -> None:
        self._declined.add(self._asking)
        self.refresh()
