"""A sound file as the input. A thread reads ahead, so that the callback only copies."""

import threading
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soxr

from partita.engine.base.arrays import Samples
from partita.engine.dsp.fader import Fader
from partita.engine.dsp.hann import hop_frames
from partita.engine.live.link.messages import FileTransport
from partita.engine.live.realtime.source import read_ring, write_ring
from partita.engine.soundfiles.audio_file import AudioReader
from partita.engine.soundfiles.containers.speakers import stereo_downmix

_AHEAD_S = 2.0
_READ_S = 0.1
_REST_S = 0.01


class FileSource:
    """A streaming file player, run by `transport`. Surround is mixed to stereo, other channels repeated or dropped."""

    def __init__(self, path: Path, rate_hz: int, channels: int, transport: FileTransport) -> None:
        self.transport = transport
        self.failure: Exception | None = None
        self._reader = AudioReader(path)
        self._rate_hz, self._channels = rate_hz, channels
        self.duration_s = self._reader.frames / self._reader.rate_hz
        self._downmix = stereo_downmix(self._reader.speaker_mask()) if channels == 2 else None
        self._queue = np.full((round(_AHEAD_S * rate_hz), channels), 0, np.float32)
        self._fader = Fader(hop_frames(rate_hz), channels)
        self._written_frames = self._read_frames = 0
        self._origin = (0, transport.from_s)  # Where in the queue the file stood at what time.
        self._served = self._parked_for = -1
        self._closing, self._awake = threading.Event(), threading.Event()
        self._awake.set()
        self._thread = threading.Thread(target=self._work, name="file", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        self._awake.set()
        self._thread.join()

    def read_ahead(self, on: bool) -> None:
        """While no blocks pass, its thread need not look for room."""
        self._awake.set() if on else self._awake.clear()

    @property
    def position_s(self) -> float:
        if self._served != self.transport.seeks:
            return self.transport.from_s
        start_frames, start_s = self._origin
        position_s = start_s + (self._read_frames - start_frames) / self._rate_hz
        return position_s % self.duration_s if position_s > self.duration_s + _REST_S else position_s

    def read(self, block: Samples, now_s: float) -> bool:
        transport = self.transport
        wanted = transport.playing and transport.seeks == self._served
        if self._fader.is_silent and not wanted:
            self._parked_for = transport.seeks  # From now until that seek is served, the queue is the other thread's.
            block.fill(0)
            return True
        frames = min(len(block), self._written_frames - self._read_frames)
        read_ring(self._queue, self._read_frames, block[:frames])
        block[frames:] = 0
        self._read_frames += frames
        self._fader.apply(block, 1.0 if wanted else 0.0)
        return True

    def _work(self) -> None:
        blocks: Iterator[Samples] = iter(())
        try:
            while not self._closing.is_set():
                transport = self.transport
                if transport.seeks != self._served and transport.seeks == self._parked_for:
                    from_s = min(transport.from_s, self.duration_s)
                    self._written_frames, self._origin = self._read_frames, (self._read_frames, from_s)
                    blocks = self._blocks(from_s)
                    self._write(next(blocks))
                    self._served = transport.seeks
                has_room = self._written_frames - self._read_frames < len(self._queue) // 2
                if not (has_room and self._write(next(blocks, self._queue[:0]))):
                    self._closing.wait(_REST_S)
                    self._awake.wait()
        except Exception as error:  # The control thread raises it.
            self.failure = error
        finally:
            self._reader.__exit__()

    def _write(self, block: Samples) -> int:
        write_ring(self._queue, self._written_frames, block)
        self._written_frames += len(block)
        return len(block)

    def _blocks(self, from_s: float) -> Iterator[Samples]:
        """Endless. At the end of the file the blocks are empty until it is time to loop."""
        reader = self._reader
        resampler = soxr.ResampleStream(reader.rate_hz, self._rate_hz, self._channels)
        reader.seek(frame := min(round(from_s * reader.rate_hz), reader.frames))
        while True:
            for block in reader.blocks(round(_READ_S * reader.rate_hz)):
                frame += len(block)
                sound = np.nan_to_num(block, posinf=0, neginf=0)
                sound = sound if self._downmix is None else sound @ self._downmix
                yield resampler.resample_chunk(sound.take(np.arange(self._channels) % sound.shape[1], axis=1))
            self.duration_s = frame / reader.rate_hz or self.duration_s  # A film's times may be a little off.
            if not reader.frames:
                yield self._queue[:0]
            # Decide late, so that a change of the loop switch counts until just before the end.
            while self._written_frames - self._read_frames > 3 * _READ_S * self._rate_hz:
                yield self._queue[:0]
            if not self.transport.loop:
                yield resampler.resample_chunk(self._queue[:0], last=True)
                while not self.transport.loop:
                    yield self._queue[:0]
                resampler.clear()
            reader.seek(frame := 0)
