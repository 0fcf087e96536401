"""Partitioned convolution that adds no latency at any block size. Only the constructors allocate.

One history of the input serves any number of voices, each of which runs one kernel. A new voice sounds at once as if
it had always run, so a cross-fade is just two voices.
"""

import numpy as np

from partita.engine.arrays import Samples, Spectra
from partita.engine.kernel import Kernel, Layout
from partita.engine.plans import RealTransform

_NEVER = -2  # Neither a partition's number nor the one before the first.


class _Stage:
    """The input in partitions of one size: a transform, and a ring of the spectra of the finished partitions."""

    def __init__(self, channels: int, fft_size: int, step_frames: int, depth: int) -> None:
        self.fft = RealTransform(channels, fft_size)
        self.step_frames = step_frames
        self.kept_frames = fft_size - step_frames
        self.filled_frames = 0
        self.finished = 0
        # np.full touches every page now, so the audio thread meets no page fault later.
        self._ring = list(np.full((depth, *self.fft.spectrum.shape), 0, np.complex64))
        self._shifts = [(row[: self.kept_frames], row[step_frames:]) for row in self.fft.signal]
        self._fresh = self.fft.signal[:, self.kept_frames :]

    def write(self, samples: Samples) -> None:
        end = self.filled_frames + samples.shape[1]
        self._fresh[:, self.filled_frames : end] = samples
        self.filled_frames = end

    def finish_partition(self) -> None:
        """File away the spectrum of a full partition and make room for the next."""
        self.finished += 1
        self.filled_frames = 0
        if self._ring:
            self._ring[self.finished % len(self._ring)][...] = self.fft.spectrum
        for kept, newest in self._shifts:
            kept[...] = newest

    def clear_unfilled(self) -> None:
        """Old samples there would not change the result, but a loud one would leave its rounding noise in it."""
        self._fresh[:, self.filled_frames :] = 0

    def accumulate(self, total: Spectra, spectra: Spectra, first: int, stop: int, ahead: int = 0) -> None:
        """Add spectra[k] × the input from k finished partitions ago, as it will be `ahead` partitions from now."""
        ring, product, newest = self._ring, self.fft.product, self.finished + ahead
        for index in range(first, stop):
            np.multiply(ring[(newest - index) % len(ring)], spectra[index], product)
            total += product


class History:
    """The recent input of some channels, transformed once for all voices."""

    def __init__(self, layout: Layout, channels: int) -> None:
        self.layout = layout
        self.head = _Stage(channels, layout.fft_size, layout.step_frames, layout.head_partitions - 1)
        self.tail = (
            _Stage(channels, 2 * layout.head_taps, layout.head_taps, layout.tail_partitions)
            if layout.tail_partitions
            else None
        )

    def room_frames(self) -> int:
        """The most that the next `push` may take."""
        return self.head.step_frames - self.head.filled_frames % self.head.step_frames

    def push(self, samples: Samples) -> None:
        """Take (channels, frames), at most `room_frames()` of them. Each voice can then render those frames."""
        head, tail = self.head, self.tail
        if head.filled_frames == head.step_frames:
            if tail is not None:
                tail.write(head.fft.signal[:, head.kept_frames :])
                if tail.filled_frames == tail.step_frames:
                    tail.fft.forward()
                    tail.finish_partition()
            head.finish_partition()
            head.write(samples)
            head.clear_unfilled()
        else:
            head.write(samples)
        head.fft.forward()


class Voice:
    """One kernel running on a history."""

    def __init__(self, history: History) -> None:
        self._head, self._tail = history.head, history.tail
        self._older = np.full_like(self._head.fft.spectrum, 0)
        self._kernel: Kernel | None = None
        self._first = self._older
        self._has_older = False
        self._head_ready = self._tail_ready = _NEVER
        if self._tail is not None:
            self._tail_samples = np.full((len(self._older), self._tail.step_frames), 0, np.float32)
            self._next_tail = np.full_like(self._tail.fft.spectrum, 0)
            self._next_tail_terms = 1
            self._mix = RealTransform(*self._head.fft.signal.shape)

    def start(self, kernel: Kernel | None) -> None:
        """Run this kernel from the next `render` on. None is silence."""
        self._kernel = kernel
        self._head_ready = self._tail_ready = _NEVER

    def render(self, frames: int) -> Samples:
        """The output for the `frames` just pushed. It is valid until any voice of this history renders again."""
        head, kernel = self._head, self._kernel
        fft = head.fft
        end = head.kept_frames + head.filled_frames
        output = fft.result[:, end - frames : end]
        if kernel is None:
            output.fill(0)
            return output
        if self._head_ready != head.finished:
            self._begin_partition(kernel)
        np.multiply(fft.spectrum, self._first, fft.product)
        if self._has_older:
            fft.product += self._older
        fft.inverse()
        return output

    def _begin_partition(self, kernel: Kernel) -> None:
        """Sum up, as one spectrum, all that earlier input adds to this partition of the head."""
        head, tail = self._head, self._tail
        self._head_ready = head.finished
        self._first = kernel.head[0]
        self._has_older = len(kernel.head) > 1
        if not self._has_older:
            return
        self._older.fill(0)
        head.accumulate(self._older, kernel.head[1:], 0, len(kernel.head) - 1)
        if tail is not None and len(kernel.tail):
            self._advance_tail(tail, kernel.tail)
            self._add_tail(tail)

    def _advance_tail(self, tail: _Stage, spectra: Spectra) -> None:
        if self._tail_ready != tail.finished:
            if self._tail_ready != tail.finished - 1:
                self._next_tail.fill(0)
                self._next_tail_terms = 1
            tail.accumulate(self._next_tail, spectra, self._next_tail_terms, len(spectra))
            tail.accumulate(self._next_tail, spectra, 0, 1)
            tail.fft.product[...] = self._next_tail
            tail.fft.inverse()
            self._tail_samples[...] = tail.fft.result[:, tail.kept_frames :]
            self._tail_ready = tail.finished
            self._next_tail.fill(0)
            self._next_tail_terms = 1
            return
        # All terms but the first need only input that has arrived, so each head partition does a share of them early.
        shares_left = (tail.step_frames - tail.filled_frames) // self._head.step_frames
        stop = self._next_tail_terms - (self._next_tail_terms - len(spectra)) // shares_left
        tail.accumulate(self._next_tail, spectra, self._next_tail_terms, stop, ahead=1)
        self._next_tail_terms = stop

    def _add_tail(self, tail: _Stage) -> None:
        """Fold the tail's samples for this partition into the spectrum, which saves a step in every block."""
        mix = self._mix
        start = tail.filled_frames
        mix.signal[:, self._head.kept_frames :] = self._tail_samples[:, start : start + self._head.step_frames]
        mix.forward()
        mix.spectrum *= 1 / mix.signal.shape[1]
        self._older += mix.spectrum
