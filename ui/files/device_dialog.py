"""Asks for which of a file's devices to import."""

from collections.abc import Sequence
from pathlib import Path

from PyQt6.QtWidgets import QListWidget, QVBoxLayout, QWidget

from partita.ui.kit.dialogs import Dialog
from partita.ui.kit.widgets import plain_label


def ask_device(parent: QWidget, path: Path, devices: Sequence[str]) -> str | None:
    body, choices = QWidget(), QListWidget()
    choices.setAccessibleName("Devices")
    choices.addItems(devices)
    choices.setCurrentRow(0)
    column = QVBoxLayout(body)
    column.addWidget(plain_label(f"“{path.name}” has settings for several devices. Which one do you want?"))
    column.addWidget(choices)
    dialog = Dialog(parent, "Choose a device", body, "Open")
    choices.itemDoubleClicked.connect(dialog.accept)
    choices.setFocus()
    return devices[choices.currentRow()] if dialog.ask() else None
