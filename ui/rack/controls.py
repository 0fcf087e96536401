"""A control made from a plugin's parameter, and the gain-reduction meter."""

import math
from collections.abc import Callable

from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QMouseEvent, QPainter, QPaintEvent, QWheelEvent
from PyQt6.QtWidgets import QHBoxLayout, QPushButton, QSlider, QWidget

from partita.engine.editing.travel import share_of, value_at
from partita.engine.effects import Parameter
from partita.ui.document import Document
from partita.ui.kit import theme
from partita.ui.kit.numbers import NumberField
from partita.ui.kit.widgets import Choice, ElidedLabel, button, plain_tip

_SLIDER_STEPS = 1000
_NAME_PX = 84
_FIELD_PX = 74
_METER_DB = 24.0


class _Slider(QSlider):
    def wheelEvent(self, event: QWheelEvent | None) -> None:
        """Scrolling through the rack must not change what passes under the pointer."""
        if self.hasFocus():
            super().wheelEvent(event)
        elif event:
            event.ignore()


class Control(QWidget):
    """A list, a switch, or a slider with a field. A double click on the name brings back the default."""

    def __init__(self, parameter: Parameter, document: Document, change: Callable[[float], None]) -> None:
        super().__init__()
        self.parameter, self._change = parameter, change
        self._shown: float | None = None
        self.slider: QSlider | None = None
        self.field: Choice | QPushButton | NumberField
        low, high = sorted((parameter.minimum, parameter.maximum))
        name = ElidedLabel("caption", parameter.name)
        name.setMinimumWidth(_NAME_PX)
        name.setToolTip(plain_tip(f"{parameter.name} ({parameter.symbol}). Double-click for the default."))
        self._row = QHBoxLayout(self)
        self._row.setContentsMargins(0, 0, 0, 0)
        self._row.setSpacing(6)
        self._row.addWidget(name, 1)
        if parameter.choices:
            self.field = Choice(11)
            self.field.chosen.connect(change)
        elif parameter.toggle:
            self.field = button("Off", "", lambda on: change(high if on else low), checkable=True)
            self.field.setFixedWidth(_FIELD_PX)
        else:
            whole = parameter.integer
            self.field = NumberField(parameter.name, parameter.unit, (low, high), 0 if whole else 9, whole or None)
            self.field.setFixedWidth(_FIELD_PX)
            self.field.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
            self.field.edited.connect(lambda value: change(min(max(value, low), high)))
            if math.isfinite(high - low):
                self._add_slider(document, min(max(round(high - low), 1), _SLIDER_STEPS) if whole else _SLIDER_STEPS)
        self.field.setAccessibleName(parameter.name)
        self._row.addWidget(self.field)

    def show_value(self, value: float) -> None:
        """Does nothing for the value that is shown already, so that typing is not disturbed."""
        parameter = self.parameter
        if value == self._shown:
            return
        self._shown = value
        if isinstance(self.field, Choice):
            self.field.offer(parameter.choices, min(parameter.choices, key=lambda each: abs(each[1] - value))[1])
        elif isinstance(self.field, QPushButton):
            self.field.setChecked(value > parameter.minimum)
            self.field.setText("On" if self.field.isChecked() else "Off")
        else:
            self.field.show_value(float(f"{value:.5g}") if abs(value) < 1e4 else round(value))
        slider = self.slider
        if slider and not slider.isSliderDown() and value != value_at(parameter, slider.value() / slider.maximum()):
            slider.blockSignals(True)
            slider.setValue(round(share_of(parameter, value) * slider.maximum()))
            slider.blockSignals(False)

    def mouseDoubleClickEvent(self, _event: QMouseEvent | None) -> None:
        self._change(self.parameter.default)

    def _add_slider(self, document: Document, steps: int) -> None:
        slider = self.slider = _Slider(Qt.Orientation.Horizontal)
        slider.setAccessibleName(self.parameter.name)
        slider.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        slider.setFixedWidth(_NAME_PX)
        slider.setRange(0, steps)
        slider.setSingleStep(max(steps // 100, 1))
        slider.setPageStep(max(steps // 10, 1))
        slider.sliderPressed.connect(document.begin_drag)
        slider.sliderReleased.connect(document.end_drag)
        slider.valueChanged.connect(lambda step: self._change(value_at(self.parameter, step / steps)))
        self._row.addWidget(slider)


class ReductionMeter(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.reduction_db = 0.0
        self.setAccessibleName("Gain reduction")
        self.setToolTip(f"Gain reduction, from 0 to {_METER_DB:g} dB")
        self.setFixedHeight(self.fontMetrics().height())

    def show_reduction(self, reduction_db: float) -> None:
        if round(reduction_db, 1) != self.reduction_db:
            self.reduction_db = round(reduction_db, 1)
            self.setAccessibleDescription(f"{self.reduction_db} dB")
            self.update()

    def paintEvent(self, _event: QPaintEvent | None) -> None:
        bar = QRectF(self.width() - _FIELD_PX - _NAME_PX - 6, self.height() / 2 - 3, _NAME_PX, 6)
        empty_px = bar.width() * max(1 - self.reduction_db / _METER_DB, 0)
        with QPainter(self) as painter:
            painter.fillRect(bar, theme.colour(theme.BACKGROUND))
            painter.fillRect(bar.adjusted(empty_px, 0, 0, 0), theme.colour(theme.GOOD))
            painter.setPen(theme.colour(theme.FAINT_TEXT))
            painter.drawText(self.rect(), Qt.AlignmentFlag.AlignLeft, "Reduction")
            text = theme.format_db(-self.reduction_db).lstrip("+")
            painter.drawText(self.rect().adjusted(0, 0, -6, 0), Qt.AlignmentFlag.AlignRight, text)
