"""Impulse responses from sound files."""

from pathlib import Path

import soundfile

from partita.engine.base import limits
from partita.engine.base.errors import InputError, os_reason
from partita.engine.preset.correction import SAMPLE_TYPE, Impulse
from partita.engine.soundfiles.containers.speakers import stored_order

SOUND_MARKS = (b"RIFF", b"RIFX", b"RF64", b"riff", b"FORM", b"fLaC", b"OggS", b"caff", b".snd", b"dns.", b"NIST_1A")


def read_impulse(path: Path) -> Impulse:
    """Unlike a stream, an impulse response may be at a rate that Partita does not run at."""
    try:
        with path.open("rb") as raw, soundfile.SoundFile(raw.fileno(), closefd=False) as file:
            limits.check_range("the sample rate in Hz", file.samplerate, limits.IMPULSE_RATE_HZ)
            if file.frames > limits.MAX_IMPULSE_S * file.samplerate:
                raise InputError(
                    f"the sound lasts {file.frames / file.samplerate:.1f} s, "
                    f"and an impulse response may last {limits.MAX_IMPULSE_S} s."
                )
            limits.check_count("samples", file.frames * file.channels, limits.MAX_IMPULSE_SAMPLES)
            samples, rate_hz = file.read(file.frames, "float32", always_2d=True), file.samplerate
            samples = samples[:, stored_order(file) or slice(None)]
    except OSError as error:
        raise InputError(os_reason(error)) from error
    except soundfile.LibsndfileError as error:
        raise InputError(f"it cannot be read as sound: {error.error_string}") from error
    impulse = Impulse(rate_hz, tuple(channel.astype(SAMPLE_TYPE).tobytes() for channel in samples.T))
    if not samples.any():
        raise InputError("the sound is silent, so it is no impulse response.")
    return impulse
