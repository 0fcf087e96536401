"""The programs that are playing, with a switch and a preset for each."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PyQt6.QtWidgets import QBoxLayout, QCheckBox, QFileDialog

from partita.engine import PartitaError, read_preset
from partita.engine.desktop.router import is_named
from partita.engine.mixer.desktop_strips import ProgramStrip
from partita.engine.mixer.mixer import Mixer
from partita.engine.mixer.open_preset import OpenPreset
from partita.engine.mixer.strip import Strip
from partita.ui.files.preset_files import loaded_factory_presets, new_preset
from partita.ui.kit.notices import Say
from partita.ui.kit.widgets import Bar, Choice, plain_label

_MOST_LETTERS = 32
_NONE, _OWN, _NEW, _FILE = object(), object(), object(), object()

Names = tuple[str, ...]


class ProgramRow(Bar):
    """One program's switch, and the list of its presets."""

    def __init__(self, name: str) -> None:
        super().__init__("", (0, 0))
        self.box, self.preset = QCheckBox(name[:_MOST_LETTERS].replace("&", "&&")), Choice(22)
        self.box.setToolTip("Pass it through Partita, or leave it alone")
        self.preset.setAccessibleName(f"The preset of {name}")
        self.preset.setToolTip("A preset for this program alone, ahead of the output's")
        self.add(self.box, stretch=1)
        self.add(self.preset)


class ProgramList(Bar):
    """The list of playing programs. One that is left alone or has a preset stays in it while silent."""

    def __init__(self, mixer: Mixer, show: Callable[[Strip], None], say: Say) -> None:
        """`show` puts a strip into the editor."""
        super().__init__("")
        self._mixer, self._show, self._say = mixer, show, say
        self._factory = [(preset.name, path) for preset, path in loaded_factory_presets()]
        self.rows: dict[Names, ProgramRow] = {}
        self.row.setDirection(QBoxLayout.Direction.TopToBottom)
        self._caption = plain_label(style="caption")
        self.add(self._caption)

    def refresh(self) -> None:
        mixer, router = self._mixer, self._mixer.output.route.router
        playing, remembered = (
            router.playing if mixer.output.is_on else (),
            (*router.excluded, *(s.title for s in mixer.programs)),
        )
        silent = [(name,) for name in remembered if not any(is_named(names, [name]) for names in playing)]
        programs = sorted({*playing, *silent}, key=lambda names: (names[0].casefold(), names))
        for names in self.rows.keys() - programs:
            self.row.removeWidget(row := self.rows.pop(names))
            row.deleteLater()
        for place, names in enumerate(programs, 1):
            if names not in self.rows:
                row = self.rows[names] = ProgramRow(names[0])
                row.box.clicked.connect(partial(self._switch, names))
                row.preset.chosen.connect(partial(self._choose, names))
                self.row.insertWidget(place, row)
            row, strip = self.rows[names], self._strip_of(names)
            row.box.setChecked(not is_named(names, router.excluded))
            row.preset.setEnabled(row.box.isChecked())
            own = [(f"{strip.open.title} *" if strip.open.modified else strip.open.title, _OWN)] if strip else []
            items = ("No preset of its own", _NONE), *own, ("New preset", _NEW), ("From a file…", _FILE)
            row.preset.offer([*items, ("Factory", Choice.HEADING), *self._factory], _OWN if strip else _NONE)
        self._caption.setText("Equalise these programs" if programs else "No program is playing")

    def _strip_of(self, names: Names) -> ProgramStrip | None:
        route = self._mixer.output.route.program_for(names)
        return next((strip for strip in self._mixer.programs if strip.route is route), None)

    def _switch(self, names: Names, on: bool) -> None:
        others = tuple(name for name in self._mixer.output.route.router.excluded if not is_named(names, [name]))
        self._mixer.exclude(others if on else (*others, names[0]))

    def _choose(self, names: Names, choice: object) -> None:
        mixer, strip = self._mixer, self._strip_of(names)
        program = strip.title if strip else names[0]
        if choice is _FILE:
            name, _ = QFileDialog.getOpenFileName(self, f"The preset of {program}", str(Path.home()))
            choice = Path(name) if name else None
        try:
            if isinstance(choice, Path):
                mixer.set_program(program, OpenPreset.from_file(read_preset(choice)))
            elif choice is _NEW:
                self._show(mixer.set_program(program, OpenPreset.new(new_preset())))
            elif strip and choice is _OWN:
                self._show(strip)
            elif strip and choice is _NONE:
                self._show(mixer.output)
                mixer.remove_program(strip)
        except PartitaError as error:
            self._say(str(error))
