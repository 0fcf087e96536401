"""Other tools' EQ files. `load_preset` imports them, and `export_preset` writes them."""

from typing import TYPE_CHECKING

from partita.engine.base.lazy import on_first_use

if TYPE_CHECKING:
    from partita.engine.eqfiles.exporting import EXPORT_FORMATS, ExportFormat, export_preset

__all__ = ["EXPORT_FORMATS", "ExportFormat", "export_preset"]

if not TYPE_CHECKING:
    __getattr__, __dir__ = on_first_use(__name__, __all__, ("exporting",))  # Loading a preset should not pay for it.
