"""Keeps NaN, infinity and denormals out of the filters."""

import numpy as np

from partita.engine.arrays import Samples

_LOUDEST = 1e12  # Far above any sound, even one scaled as 32-bit integers, yet no filter can overflow from it.
_FAINTEST = 1e-18
_LONG_SAMPLES = 2**14  # From here, one pass over a block is worth a call that the limiter does not share.


def peak_of(block: Samples) -> float:
    """The largest magnitude in a block that is not empty, or NaN if it has one. Far quicker than abs() and max()."""
    highest, lowest = block.item(block.argmax()), block.item(block.argmin())
    return highest if highest > -lowest else -lowest


class InputGuard:
    """Checks blocks of up to `most_frames`, at the cost of finding their peak when they are sound. Audio thread."""

    def __init__(self, most_frames: int, channels: int) -> None:
        self.bad_samples = 0
        self._mended = np.zeros((most_frames, channels), np.float32)
        self._good = np.zeros((most_frames, channels), np.bool_)

    def clean(self, block: Samples) -> Samples:
        """Return (frames, channels) itself, or a copy in which what is not sound has become silence."""
        level = peak_of(block) if 0 < block.size < _LONG_SAMPLES else float(np.vdot(block, block)) ** 0.5
        if _FAINTEST < level < _LOUDEST:
            return block
        mended, good = self._mended[: len(block)], self._good[: len(block)]
        if level <= _FAINTEST:
            mended.fill(0)
            return mended
        np.less(np.abs(block, out=mended), _LOUDEST, out=good)
        self.bad_samples += good.size - int(np.count_nonzero(good))
        mended.fill(0)
        np.copyto(mended, block, where=good)
        return mended
