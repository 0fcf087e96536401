"""Other tools' EQ files. `load_preset` imports them, and `export_preset` writes them."""

from partita.engine.eqfiles.exporting import EXPORT_FORMATS, ExportFormat, export_preset
from partita.engine.eqfiles.importing import list_devices

__all__ = ["EXPORT_FORMATS", "ExportFormat", "export_preset", "list_devices"]
