"""What the analyser remembers. Every field has a default, so that older settings files still open."""

from partita.engine.value import Value


class ViewState(Value, frozen=True):
    pass
