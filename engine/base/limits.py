"""The limits on what Partita accepts. docs/presets.md states them for users."""

from partita.engine.base.errors import InputError

MAX_BANDS = 256
MAX_FILTERS = 256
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
TEMPO_BPM = (1.0, 1000.0)
DEFAULT_TEMPO_BPM = 120.0
CROSSOVER_DB_PER_OCTAVE = (12, 24, 48, 96)
CUT_DB_PER_OCTAVE = range(6, 97, 6)

# Corrections, which docs/eq-files.md states. The largest one still fits a preset file.
MAX_CHAINS = 256
MAX_CORRECTION_PARTS = 1024
MAX_CORRECTION_PEAK_DB = 80
MAX_CURVE_POINTS = 500_000
MAX_IIR_ORDER = 32
MAX_IMPULSE_S = 10
MAX_IMPULSE_SAMPLES = 4_000_000
MAX_INCLUDES = 256
MAX_INCLUDE_DEPTH = 32
MAX_LINE_CHARACTERS = 4096
MAX_ROUTES = 256
MAX_SENDS = 1024

CORRECTION_GAIN_DB = (-400.0, 60.0)
CURVE_HZ = (0.0, 1e6)
DELAY_FRAMES = (0.0, 480_000.0)
DELAY_MS = (0.0, 10_000.0)
FILTER_GAIN_DB = (-120.0, 60.0)
FILTER_HZ = (0.1, 1e6)
FILTER_OCTAVES = (0.0001, 16.0)
FILTER_Q = (0.001, 10_000.0)
IIR_COEFFICIENT = (-1e15, 1e15)
IMPULSE_RATE_HZ = (1_000, 768_000)
LSP_Q = (0.0, 100.0)
LSP_SLOPE = (1, 4)
SEND_FACTOR = (-1000.0, 1000.0)
TIMING_S = (0.0, 20.0)


def check_range(name: str, value: float | None, allowed: tuple[float, float]) -> None:
    """Refuse a value outside `allowed`, NaN included. None passes."""
    low, high = allowed
    if value is not None and not low <= value <= high:
        shown = "far too large" if isinstance(value, int) and abs(value) > 1e300 else f"{value:.10g}"
        raise InputError(f"{name} is {shown}. It must be from {low:.10g} to {high:.10g}.")


def check_choice(key: str, value: str, allowed: tuple[str, ...]) -> None:
    if value not in allowed:
        raise InputError(f"{key} is {value!r}. It must be one of: {', '.join(allowed)}.")


def check_count(name: str, count: int, most: int) -> None:
    if count > most:
        raise InputError(f"there are {count:,} {name}. The limit is {most:,}.")


def check_stream(rate_hz: int, channels: int) -> None:
    check_range("the sample rate in Hz", rate_hz, RATE_HZ)
    check_range("the number of channels", channels, CHANNELS)
