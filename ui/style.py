"""The look of the widgets."""

from pathlib import Path

import pyqtgraph as pg
from PyQt6.QtGui import QColor, QIcon, QPalette
from PyQt6.QtWidgets import QApplication

from partita import assets
from partita.ui.theme import ACCENT, ALERT, BACKGROUND, BORDER, CONTROL, FAINT_TEXT, GOOD, INPUT, PANEL, TEXT

_ASSETS = Path(assets.__file__).parent

_SHEET = f"""
#bar {{ background: {PANEL}; border-bottom: 1px solid {BACKGROUND}; }}
#status {{ background: {BACKGROUND}; }}
#advice {{ background: #3a3018; }}
#notice {{ background: #1c3142; }}
#brand {{ color: {ACCENT}; font-size: 15pt; font-weight: 600; padding-right: 6px; }}
#caption {{ color: {FAINT_TEXT}; }}
#lamp {{ color: {BACKGROUND}; background: {ALERT}; border-radius: 3px; padding: 0 6px; }}
#readout {{ background: {CONTROL}; border: 1px solid {BORDER}; border-radius: 4px; padding: 4px 8px; }}
QPushButton, QComboBox, QDoubleSpinBox {{
    background: {CONTROL}; border: 1px solid {BORDER}; border-radius: 4px; padding: 4px 10px; min-height: 16px;
}}
QDoubleSpinBox {{ background: {BACKGROUND}; padding: 4px; }}
QPushButton:hover, QComboBox:hover {{ border-color: {INPUT}; }}
QPushButton:focus, QComboBox:focus, QDoubleSpinBox:focus {{ border-color: {ACCENT}; }}
QPushButton:pressed {{ background: {BORDER}; }}
QPushButton:checked {{ background: {ACCENT}; color: {BACKGROUND}; }}
#alarm:checked {{ background: {ALERT}; }}
#power:checked {{ background: {GOOD}; }}
QPushButton:disabled, QComboBox:disabled, QDoubleSpinBox:disabled {{ color: {INPUT}; background: {PANEL}; }}
QComboBox {{ padding-right: 0; combobox-popup: 0; }}
QComboBox::drop-down {{ border: none; width: 20px; }}
QComboBox::down-arrow {{ image: url("{(_ASSETS / "chevron.svg").as_posix()}"); width: 10px; height: 10px; }}
QToolTip {{ color: {TEXT}; background: {CONTROL}; border: 1px solid {BORDER}; padding: 4px; }}
"""


def dress(application: QApplication) -> None:
    application.setStyle("Fusion")
    application.setWindowIcon(QIcon(str(_ASSETS / "partita.svg")))
    palette = QPalette(QColor(CONTROL), QColor(PANEL))
    role = QPalette.ColorRole
    for ink, roles in (
        (TEXT, (role.WindowText, role.Text, role.ButtonText)),
        (BACKGROUND, (role.Base, role.HighlightedText)),
        (PANEL, (role.AlternateBase,)),
        (ACCENT, (role.Highlight,)),
        (INPUT, (role.PlaceholderText,)),
    ):
        for each in roles:
            palette.setColor(each, QColor(ink))
    for each in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, each, QColor(INPUT))
    application.setPalette(palette)
    application.setStyleSheet(_SHEET)
    pg.setConfigOptions(background=BACKGROUND, foreground=FAINT_TEXT)
