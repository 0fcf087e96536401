"""What the window remembers from one run to the next, besides the mixer."""

from msgspec import field

from partita.engine.base.value import Value
from partita.engine.control.bindings import Binding
from partita.engine.editing.grids import Snap
from partita.engine.mixer.state import INPUT
from partita.ui.view.view_state import ViewState


class WindowState(Value, frozen=True):
    """What the window remembers. `strip` is the one on show."""

    strip: str = INPUT
    view: ViewState = field(default_factory=ViewState)
    close_to_tray: bool = False
    limiter: bool = True
    feedback_guard: bool = True
    sound_folder: str = ""
    geometry: str = ""
    show_rack: bool = True
    rack_width_px: int = 0
    snap: Snap = "off"
    match_loudness: bool = True
    recent_files: tuple[str, ...] = ()
    own_presets: tuple[str, ...] = ()
    preset_folder: str = ""
    midi_bindings: tuple[Binding, ...] = ()


# A settings file leaves out what is at its default, so the defaults above can never change.
FIRST_STATE = WindowState(view=ViewState(spectrogram="off", show_loudness=False))
