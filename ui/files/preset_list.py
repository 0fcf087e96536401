"""The list of presets over the plot: the present one, the user's own, and the factory's."""

from pathlib import Path

from partita.ui.document import Document
from partita.ui.files.preset_files import PresetFiles, loaded_factory_presets
from partita.ui.kit.widgets import Choice

_MOST_SHOWN = 24


class PresetList(Choice):
    def __init__(self, document: Document, files: PresetFiles) -> None:
        super().__init__(13)
        self._document, self._files = document, files
        self._factory = [(preset.name, path) for preset, path in loaded_factory_presets()]
        self._own: list[Path] = []
        self.setAccessibleName("Preset")
        self.setToolTip("Preset")
        self.setMaxVisibleItems(_MOST_SHOWN)
        self.opening.connect(self._find_own)
        self.chosen.connect(self._choose)

    def refresh(self) -> None:
        document, own = self._document, [(path.stem, path) for path in self._own]
        self.offer(
            [
                (document.opened.title + " *" * document.modified, None),
                ("Open…", self._files.ask_and_open),
                *([("Yours", self.HEADING), *own] if own else []),
                ("Factory", self.HEADING),
                *self._factory,
            ],
            None,
        )

    def _find_own(self) -> None:
        self._own = self._files.own_presets()
        self.refresh()

    def _choose(self, choice: object) -> None:
        if isinstance(choice, Path):
            self._files.open(choice)
        elif callable(choice):
            choice()
