"""Small widgets that the panels share."""

import html
import re
from collections.abc import Callable, Sequence

from PyQt6.QtCore import QEvent, QLocale, Qt, pyqtSignal
from PyQt6.QtGui import QKeyEvent, QKeySequence, QPainter, QPaintEvent, QValidator, QWheelEvent
from PyQt6.QtWidgets import QComboBox, QDoubleSpinBox, QFrame, QHBoxLayout, QLabel, QPushButton, QSizePolicy, QWidget


def plain_label(text: str = "", style: str = "") -> QLabel:
    """A label that never takes a user's text for markup."""
    label = QLabel(text)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setObjectName(style)
    return label


def plain_tip(text: str) -> str:
    """A tool tip that shows a user's or a plugin's text as it is."""
    return f"<qt>{html.escape(text)}</qt>"


class ElidedLabel(QLabel):
    """One line that gives way, however long its text."""

    def __init__(self, style: str = "", text: str = "") -> None:
        super().__init__(text)
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setObjectName(style)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)

    def paintEvent(self, _event: QPaintEvent | None) -> None:
        text = self.fontMetrics().elidedText(self.text(), Qt.TextElideMode.ElideRight, self.width())
        with QPainter(self) as painter:
            painter.drawText(self.rect(), Qt.AlignmentFlag.AlignVCenter, text)


def button(
    text: str, hint: str, action: Callable[[bool], object], *, checkable: bool = False, style: str = ""
) -> QPushButton:
    """`action` runs on the user's click, and not when the program sets the button."""
    result = QPushButton(text)
    result.setToolTip(hint)
    result.setAccessibleName(text)
    result.setCheckable(checkable)
    result.setObjectName(style)
    result.setAutoDefault(False)
    result.setFocusPolicy(Qt.FocusPolicy.TabFocus)  # After a click the keys still go to the plot.
    result.clicked.connect(action)
    return result


def small_button(sign: str, name: str, action: Callable[[bool], object], *, checkable: bool = False) -> QPushButton:
    result = button(sign, name, action, checkable=checkable)
    result.setAccessibleName(name)
    result.setStyleSheet("QPushButton { padding-left: 0; padding-right: 0; }")
    result.setFixedWidth(max(result.fontMetrics().horizontalAdvance(sign) + 12, 24))
    return result


class Bar(QFrame):
    """A row of controls."""

    def __init__(self, style: str = "bar") -> None:
        super().__init__()
        self.setObjectName(style)
        self.row = QHBoxLayout(self)
        self.row.setContentsMargins(12, 7, 12, 7)
        self.row.setSpacing(6)

    def add(self, widget: QWidget, caption: str = "", stretch: int = 0) -> None:
        if caption:
            if self.row.count():
                self.row.addSpacing(6)
            label = plain_label(caption, "caption")
            label.setBuddy(widget)
            self.row.addWidget(label)
            widget.setAccessibleName(widget.accessibleName() or caption)
        self.row.addWidget(widget, stretch)


class Banner(Bar):
    """A message across the window, with one thing to do about it."""

    def __init__(self, style: str) -> None:
        super().__init__(style)
        self.label = plain_label()
        self.label.setWordWrap(True)
        self._action: Callable[[], object] = self.hide
        self.button = button("", "", lambda _: self._action())
        self.add(self.label, stretch=1)
        self.add(self.button)
        self.hide()

    def say(self, text: str, offer: str = "Dismiss", action: Callable[[], object] | None = None) -> None:
        self.label.setText(text[:1].upper() + text[1:] if re.match(r"[a-z]+[ :]", text) else text)
        self.button.setText(offer)
        self.button.setAccessibleName(offer)
        self.button.setVisible(bool(offer))
        self._action = action or self.hide
        self.show()


class NumberField(QDoubleSpinBox):
    """Takes numbers as people type them: `1.5k`, `-3,5` or `−6 dB`. `edited` is for the user's changes alone."""

    edited = pyqtSignal(float, arguments=["value"])

    def __init__(self, name: str, unit: str, allowed: tuple[float, float], decimals: int, step: float | None) -> None:
        super().__init__()
        self._unit = unit
        self.setAccessibleName(name)
        self.setLocale(QLocale.c())
        self.setDecimals(decimals)
        self.setRange(*allowed)
        self.setKeyboardTracking(False)
        self.setButtonSymbols(QDoubleSpinBox.ButtonSymbols.NoButtons)
        self.setAlignment(Qt.AlignmentFlag.AlignRight)
        self.setFixedWidth(self.fontMetrics().horizontalAdvance("00000.0 Hz" if unit == "Hz" else "-00.00 oct") + 20)
        if step is None:
            self.setStepType(QDoubleSpinBox.StepType.AdaptiveDecimalStepType)
        else:
            self.setSingleStep(step)
        self.valueChanged.connect(self._take)

    def _take(self, value: float) -> None:
        if line := self.lineEdit():
            line.setModified(False)
        self.edited.emit(value)

    def show_value(self, value: float) -> None:
        self.blockSignals(True)
        self.setValue(value)
        self.blockSignals(False)

    def event(self, event: QEvent | None) -> bool:
        if isinstance(event, QKeyEvent) and event.type() == QEvent.Type.ShortcutOverride:
            keys, line = QKeySequence.StandardKey, self.lineEdit()
            if (event.matches(keys.Undo) or event.matches(keys.Redo)) and not (line and line.isModified()):
                event.ignore()  # With nothing half typed, the window's own undo is meant.
                return True
        return super().event(event)

    def wheelEvent(self, event: QWheelEvent | None) -> None:
        if self.hasFocus():
            super().wheelEvent(event)
        elif event:
            event.ignore()

    def textFromValue(self, value: float) -> str:
        return f"{round(value, self.decimals()):z.10g} {self._unit}".strip()

    def valueFromText(self, text: str | None) -> float:
        value = self._parse(text or "")
        return self.value() if value is None else min(max(value, self.minimum()), self.maximum())

    def validate(self, text: str | None, position: int) -> tuple[QValidator.State, str, int]:
        known = self._parse(text or "") is not None
        return QValidator.State.Acceptable if known else QValidator.State.Intermediate, text or "", position

    def _parse(self, text: str) -> float | None:
        text = re.sub(r"\s", "", text.casefold()).removesuffix(self._unit.casefold()).replace("−", "-")
        if self._unit == "Hz":
            text = re.sub(r"(?<=\d),(?=\d{3}(\.\d*)?$)", "", text)  # 2,500 Hz is not two and a half.
        found = re.fullmatch(r"([-+]?(?:\d+\.?\d*|\.\d+))(k?)", text.replace(",", "."))
        return float(found[1]) * (1000 if found[2] else 1) if found else None


class Choice(QComboBox):
    """A list of labelled values. `chosen` is for the user's changes alone."""

    chosen = pyqtSignal(object, arguments=["value"])
    opening = pyqtSignal(arguments=[])

    def __init__(self, characters: int) -> None:
        super().__init__()
        self._items: list[tuple[str, object]] = []
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(characters)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.activated.connect(lambda index: self.chosen.emit(self._items[index][1]))

    def offer(self, items: Sequence[tuple[str, object]], current: object) -> None:
        view = self.view()
        if list(items) != self._items:
            self._items = list(items)
            self.clear()
            self.addItems(label for label, _ in items)
        elif view and view.isVisible():
            return
        self.setCurrentIndex(next((index for index, (_, value) in enumerate(items) if value == current), -1))

    def wheelEvent(self, event: QWheelEvent | None) -> None:
        """Scrolling past a list must not change it."""
        if event:
            event.ignore()

    def showPopup(self) -> None:
        self.opening.emit()
        if view := self.view():
            view.setMinimumWidth(view.sizeHintForColumn(0) + 24)
        super().showPopup()
