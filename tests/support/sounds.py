"""Sound files as FFmpeg makes and reads them, and as Partita reads them."""

import io
import json
import subprocess
from pathlib import Path

import numpy as np
import soundfile

from partita.engine.soundfiles.audio_file import AudioReader


def ffmpeg(line):
    return subprocess.check_output(["ffmpeg", "-v", "fatal", "-y", *line.split()])


def decoded(name, options=""):
    return soundfile.read(io.BytesIO(ffmpeg(f"-i {name} {options} -c:a pcm_f32le -f wav -")), always_2d=True)[0]


def probed(name, options=""):
    line = f"ffprobe -v error -show_streams -show_format -show_chapters {options} -of json {name}"
    return json.loads(subprocess.check_output(line.split()))


def tags_of(name):
    found = probed(name)
    tags = found["format"].get("tags", {}) | found["streams"][0].get("tags", {})
    return {key.lower(): value for key, value in tags.items()}


def surround(name, layout, channels, options=""):
    """Gives each channel a pitch of its own, and returns them. An LFE keeps only a low one."""
    pitches_hz = [
        60 if index == 3 or (layout == "2.1" and index == 2) else 300 + 100 * index for index in range(channels)
    ]
    waves = "|".join(f"0.2*sin(2*PI*{hz}*t)" for hz in pitches_hz)
    ffmpeg(f"-f lavfi -i aevalsrc={waves}:c={layout}:s=48000:d=1 {options} {name}")
    return pitches_hz


def pitches_of(sound):
    return list(np.abs(np.fft.rfft(sound, 48_000, axis=0)).argmax(axis=0))


def read_all(reader):
    """The sound, and the warnings."""
    with reader:
        return np.concatenate([np.empty((0, reader.channels)), *reader.blocks(4801)]), reader.warnings


def from_file(name):
    return AudioReader(Path(name))


def piped(name, work):
    """The result of `work` on the end of a pipe that brings this file."""
    with subprocess.Popen(["cat", name], stdout=subprocess.PIPE) as cat:
        return work(cat.stdout)


def read_by(route, name):
    if route == "file":
        return read_all(from_file(name))
    if route == "named pipe":
        return piped(name, lambda pipe: read_all(from_file(f"/dev/fd/{pipe.fileno()}")))
    return piped(name, lambda pipe: read_all(AudioReader(Path(name), pipe=pipe)))
