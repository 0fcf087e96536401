"""A sketch of a preset's plain filter, from which the rack can tell how large a change to it is."""

from typing import NamedTuple

import numpy as np

from partita.engine.base.arrays import Floats
from partita.engine.preset.settings import Preset

_POINTS_HZ = 20 * 2 ** (np.arange(240) / 24)
_SMOOTHED_POINTS = 5  # An edge is no cliff, so moving it a little changes little.
_MUTED = 1e-3


class Outline(NamedTuple):
    """`rest` stands for all but the bands' plain gains. It means nothing in another process."""

    edges_hz: tuple[float, ...] = ()
    amplitudes: tuple[float, ...] = (1.0,)
    preamp_db: float = 0.0
    auto_preamp: bool = False
    rest: int = 0
    bypass: bool = False

    @classmethod
    def of(cls, preset: Preset, bypass: bool) -> "Outline":
        if bypass:
            return cls(bypass=True)
        sided = preset.has_channel_gains and (preset.amplitudes_on("LM"), preset.amplitudes_on("RS"))
        rest = (preset.filters, preset.active_correction, sided)
        return cls(preset.edges_hz, preset.amplitudes, preset.preamp_db, preset.auto_preamp, hash(rest) * any(rest))

    def reach_db(self, new: "Outline") -> tuple[float, float]:
        """The most by which any of the bands' gains rises, and falls."""
        if self == new:
            return 0.0, 0.0
        changes_db = new._gains_db() - self._gains_db()
        return max(float(changes_db.max()), 0.0), max(-float(changes_db.min()), 0.0)

    def _gains_db(self) -> Floats:
        gains_db = 20 * np.log10(np.maximum(self.amplitudes, _MUTED)) + self.preamp_db
        gains_db -= self.auto_preamp * max(gains_db.max(), 0)
        at_points = gains_db[np.searchsorted(self.edges_hz, _POINTS_HZ)]
        return np.convolve(at_points, np.full(_SMOOTHED_POINTS, 1 / _SMOOTHED_POINTS), "valid")
