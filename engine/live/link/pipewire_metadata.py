"""PipeWire's metadata: the defaults, the streams' targets, the clock's settings and the smart filters' switches."""

import os
import time
from collections.abc import Callable
from ctypes import CFUNCTYPE, c_char_p, c_int, c_uint32, c_void_p

from partita.engine.live.link.libpipewire import SpaListener, call, library, text

_VERSION = 3
_ECHO_KEY = "partita.echo"
_REFRESH_S = 0.5
_Property = CFUNCTYPE(c_int, c_void_p, c_uint32, c_char_p, c_char_p, c_char_p)


class PipeWireMetadata:
    """A copy of one metadata object. Any thread may read it, and all else needs the graph's lock.

    While any client binds the object, the server tells the others of no change. If that client gives up halfway, this
    lasts for good. A new binding always reads the truth. So after clients have come or gone, `refresh` binds anew, and
    it does so again until a value of our own has come back, which shows that changes are told.
    """

    def __init__(self, registry: int, id: int, on_change: Callable[[], None]) -> None:
        self.id, self._registry, self._on_change = id, registry, on_change
        self._values: dict[int, dict[str, str]] = {}
        self._doubted_s: float | None = time.monotonic()
        self._echo, self._is_deaf = "", False
        self._offers: dict[int, tuple[str, Callable[[str, str], None]]] = {}
        self._bind()

    @property
    def is_due(self) -> bool:
        """Not at once, since our binding would then keep from others the very change that a new client has come for."""
        doubted_s = self._doubted_s
        return doubted_s is not None and time.monotonic() - doubted_s > _REFRESH_S

    def get(self, subject: int, key: str) -> str:
        return self._values.get(subject, {}).get(key, "")

    def set(self, subject: int, key: str, value: str | None, kind: str | None = None) -> None:
        self._store(subject, key, value or "")
        words = (None if word is None else word.encode() for word in (key, kind, value))
        call(self._proxy, "metadata_set_property", subject, *words)

    def offer(self, subject: int, key: str, value: str, kind: str, give_way: Callable[[str, str], None]) -> bool:
        """Set a subject's first value, and tell whether it had none. `give_way` gets the next that another sets."""
        if self._is_deaf or subject in self._values:
            return False
        self._offers[subject] = value, give_way
        self.set(subject, key, value, kind)
        self.reread()  # The other's may come while we are told nothing.
        return True

    def forget(self, subject: int) -> None:
        self._offers.pop(subject, None)
        self._values.pop(subject, None)

    def doubt(self) -> None:
        self._echo, self._doubted_s = "", self._doubted_s or time.monotonic()

    def reread(self) -> None:
        """The server then tells all the values again, before it takes any further request of ours."""
        self.close()
        self._bind()

    def refresh(self) -> None:
        self.reread()
        self._echo, self._doubted_s, self._is_deaf = os.urandom(8).hex(), time.monotonic(), True
        self.set(0, _ECHO_KEY, self._echo)
        self.set(0, _ECHO_KEY, None)

    def close(self) -> None:
        library().pw_proxy_destroy(self._proxy)

    def _bind(self) -> None:
        self._listener = listener = SpaListener({0: _Property(self._take)})
        self._proxy = call(self._registry, "registry_bind", self.id, b"PipeWire:Interface:Metadata", _VERSION, 0)
        library().pw_proxy_add_object_listener(self._proxy, listener.hook, listener.events, None)

    def _take(self, _data: int, subject: int, key: bytes | None, _kind: bytes | None, value: bytes | None) -> int:
        if key is None:
            self.forget(subject)
        elif text(key) != _ECHO_KEY:
            self._store(subject, text(key), text(value))
            if (offer := self._offers.get(subject)) and value and text(value) != offer[0]:
                del self._offers[subject]
                offer[1](text(key), text(value))
        elif value:
            self._is_deaf = False
            if text(value) == self._echo:
                self._doubted_s = None
        return 0

    def _store(self, subject: int, key: str, value: str) -> None:
        if key != _ECHO_KEY and value != self.get(subject, key):
            self._values.setdefault(subject, {})[key] = value
            self._on_change()
