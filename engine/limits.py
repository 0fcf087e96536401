"""The limits on what Partita accepts. docs/presets.md states them for users."""

from partita.engine.errors import InputError

MAX_BANDS = 256
MAX_INSERTS = 256
MAX_MOVES = 100_000
MAX_PRESET_BYTES = 64 * 2**20

RATE_HZ = (8_000, 192_000)
CHANNELS = (1, 8)
BLOCK_FRAMES = (1, 2**24)
EDGE_HZ = (1.0, 100_000.0)
EDGE_OCTAVES = (0.0, 16.0)
GAIN_DB = (-60.0, 36.0)
FILTER_MS = (0.1, 10_000.0)
STOPBAND_DB = (30.0, 180.0)
TIME_S = (0.0, 1e7)


def check_range(name: str, value: float | None, allowed: tuple[float, float]) -> None:
    """Refuse a value outside `allowed`, NaN included. None passes."""
    low, high = allowed
    if value is not None and not low <= value <= high:
        raise InputError(f"{name} is {value:.10g}. It must be from {low:.10g} to {high:.10g}.")


def check_count(name: str, count: int, most: int) -> None:
    if count > most:
        raise InputError(f"there are {count:,} {name}. The limit is {most:,}.")


def check_stream(rate_hz: int, channels: int) -> None:
    check_range("the sample rate in Hz", rate_hz, RATE_HZ)
    check_range("the number of channels", channels, CHANNELS)
