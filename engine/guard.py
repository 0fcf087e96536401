"""Keeps NaN, infinity and denormals out of the filters."""

import numpy as np

from partita.engine.arrays import Samples

_LOUDEST = 1e12  # Far above any sound, even one scaled as 32-bit integers, yet no filter can overflow from it.
_FAINTEST_ENERGY = 1e-36


class InputGuard:
    """Checks blocks of up to `most_frames`, at the cost of one dot product when they are sound. Audio thread."""

    def __init__(self, most_frames: int, channels: int) -> None:
        self.bad_samples = 0
        self._mended = np.zeros((most_frames, channels), np.float32)
        self._good = np.zeros((most_frames, channels), np.bool_)

    def clean(self, block: Samples) -> Samples:
        """Return (frames, channels) itself, or a copy in which what is not sound has become silence."""
        energy = float(np.vdot(block, block))
        if _FAINTEST_ENERGY < energy < _LOUDEST**2:
            return block
        mended, good = self._mended[: len(block)], self._good[: len(block)]
        if energy <= _FAINTEST_ENERGY:
            mended.fill(0)
            return mended
        np.less(np.abs(block, out=mended), _LOUDEST, out=good)
        self.bad_samples += good.size - int(np.count_nonzero(good))
        mended.fill(0)
        np.copyto(mended, block, where=good)
        return mended
