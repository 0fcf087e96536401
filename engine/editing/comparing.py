"""How loud a preset makes the sound that is playing, so that two can be compared at one loudness."""

import math
from collections.abc import Mapping

import numpy as np

from partita.engine.base import limits
from partita.engine.base.arrays import Floats, Samples, from_db
from partita.engine.design.filter import correction_gain_db
from partita.engine.editing import inserts
from partita.engine.editing.grids import bands_amplitude
from partita.engine.preset.correction import Chain
from partita.engine.preset.insert import Insert
from partita.engine.preset.settings import Preset
from partita.engine.rack.status import Place

FRAMES = 16_384
DEEPEST_MATCH_DB = -36.0

_BOUNDS_HZ = np.geomspace(20, 20_000, 481)
_CENTRES_HZ = np.sqrt(_BOUNDS_HZ[1:] * _BOUNDS_HZ[:-1])
_KEPT_SHARE = 0.85
_GATE_POWER = 1e-8
# The two stages of the K-weighting of ITU-R BS.1770, at 48 kHz.
_K_STAGES = (
    ((1.53512485958697, -2.69169618940638, 1.19839281085285), (1.0, -1.69065929318241, 0.73248077421585)),
    ((1.0, -2.0, 1.0), (1.0, -1.99004745483398, 0.99007225036621)),
)


class Ear:
    """Keeps the input's recent spectrum. Until it has heard something, it assumes pink noise."""

    def __init__(self) -> None:
        turns = np.exp(2j * np.pi * _CENTRES_HZ / 48_000)
        self._weights = np.prod([abs(np.polyval(b, turns) / np.polyval(a, turns)) ** 2 for b, a in _K_STAGES], axis=0)
        self._powers = np.full(len(_CENTRES_HZ), _GATE_POWER**2)
        self._window = np.hanning(FRAMES)[:, None]
        self._rate_hz, self._channels = 48_000, 2
        self._corrections: list[tuple[tuple[Chain, ...], Floats]] = []

    def hear(self, samples: Samples, rate_hz: int) -> None:
        """Take (FRAMES, channels) of the input, every half second or so. Pauses are not counted."""
        if (rate_hz, samples.shape[1]) != (self._rate_hz, self._channels):
            self._rate_hz, self._channels, self._corrections = rate_hz, samples.shape[1], []
        powers = (np.abs(np.fft.rfft(samples * self._window, axis=0)) ** 2).sum(axis=1) / FRAMES**2
        if _GATE_POWER < powers.sum() < math.inf:
            tops_hz = (np.arange(len(powers)) + 0.5) * rate_hz / FRAMES
            self._powers = _KEPT_SHARE * self._powers + np.diff(np.interp(_BOUNDS_HZ, tops_hz, np.cumsum(powers)))

    def gain_db(self, preset: Preset, insert_gains_db: Mapping[Place, float]) -> float:
        """The change in K-weighted level. An insert counts as the plain gain that it was last heard to have."""
        amplitudes, whole_db = list(preset.amplitudes), preset.preamp_db
        for place, insert in inserts.placed(preset):
            gain_db = 0.0 if insert.bypass else insert_gains_db.get(place, 0.0)
            if place[0] is None:
                whole_db += gain_db
            else:
                amplitudes[place[0]] *= from_db(gain_db)
        gains = bands_amplitude(preset, _CENTRES_HZ, amplitudes) ** 2 * self._correction_powers(preset)
        heard = self._weights * self._powers
        return whole_db + 10 * math.log10(max(float(heard @ gains / heard.sum()), 1e-20))

    def _correction_powers(self, preset: Preset) -> Floats | float:
        if not (correction := preset.active_correction):
            return 1.0
        for chains, powers in self._corrections:
            if chains is correction.chains:
                return powers
        rows_db = correction_gain_db(correction, _CENTRES_HZ.clip(0, self._rate_hz / 2), self._rate_hz, self._channels)
        found: Floats = np.mean(10 ** (rows_db / 10), axis=0)
        self._corrections = [*self._corrections[-1:], (correction.chains, found)]
        return found


def match_db(own_db: float, other_db: float) -> float:
    """Only the louder of two is turned down, so that a match can never blast."""
    return round(min(max(other_db - own_db, DEEPEST_MATCH_DB), 0.0), 2)


def trimmed(preset: Preset, gain_db: float) -> Preset:
    """The preamp comes before the sum's inserts and would change what they do, so there the gain comes last."""
    if not gain_db:
        return preset
    if preset.inserts and sum(1 for _ in inserts.placed(preset)) < limits.MAX_INSERTS:
        return inserts.add(preset, None, Insert("partita:gain", {"gain_db": gain_db}))
    return preset.replace(preamp_db=max(preset.preamp_db + gain_db, limits.GAIN_DB[0]))
