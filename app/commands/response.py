"""Print the real filter's response as CSV."""

import argparse

import numpy as np

from partita.app.console import print_csv, warn
from partita.app.options import add_design_stream, add_plot, add_preset, number_in
from partita.engine import InputError, design_filter, read_preset
from partita.engine.base import limits
from partita.engine.base.arrays import Floats, to_db
from partita.engine.base.atomic import check_not_read
from partita.engine.design.filter import distinct_channels
from partita.engine.dsp.fir import response_at
from partita.engine.metering.curve import labelled_taps
from partita.engine.preset.chains import plugin_names

_POINTS_PER_OCTAVE = 48
_LOWEST_HZ = 10.0


def configure(parser: argparse.ArgumentParser) -> None:
    add_preset(parser, "flat")
    add_design_stream(parser)
    parser.add_argument(
        "--at", type=_frequencies, metavar="HZ,HZ,...", help="frequencies (default: 48 an octave from 10 Hz)"
    )
    parser.add_argument("--paths", action="store_true", help="give the gain from each input to each output")
    add_plot(parser, "the response")


def run(options: argparse.Namespace) -> int:
    found = read_preset(options.preset)
    if options.plot:
        check_not_read(options.plot, found.paths)
    preset = found.preset
    top_hz = options.rate / 2
    sweep_hz = _LOWEST_HZ * 2 ** np.arange(0, np.log2(top_hz / _LOWEST_HZ), 1 / _POINTS_PER_OCTAVE)
    frequencies_hz = options.at or sweep_hz.round(3).tolist()
    for frequency_hz in frequencies_hz:
        if frequency_hz > top_hz:
            raise InputError(f"--at: {frequency_hz:g} Hz is above half the sample rate, {top_hz:g} Hz. Raise --rate.")
    channels = options.channels or distinct_channels(preset)
    designed = design_filter(preset, options.rate, channels)
    warn(designed.warnings)
    if "partita:crossfeed" in map(str.casefold, plugin_names(preset)):
        warn(["crossfeed is an insert, and the response is without the inserts."])
    if options.plot:
        from partita.ui.charts.chart import save_response_chart

        curves = labelled_taps(designed)
        curves_db = to_db(response_at(np.array(list(curves.values())), sweep_hz, options.rate))
        save_response_chart(options.plot, preset.name or "Response", sweep_hz, curves_db, list(curves))
    if options.paths:
        _print_paths(designed.matrix(channels), frequencies_hz, options.rate)
        return 0
    if designed.mixes:
        warn(["the channels mix, so these gains are for a sound that is the same in all. --paths gives each path."])
    rows_db = designed.gain_db(frequencies_hz)
    rows_db = np.broadcast_to(rows_db, (options.channels or len(rows_db), len(frequencies_hz)))
    print_csv(
        ["frequency_hz", "channel", "gain_db"],
        (
            (f"{frequency_hz:.10g}", channel, f"{gain_db:z.4f}")
            for channel, gains_db in enumerate(rows_db, 1)
            for frequency_hz, gain_db in zip(frequencies_hz, gains_db, strict=True)
        ),
    )
    return 0


def _print_paths(matrix: Floats, frequencies_hz: list[float], rate_hz: int) -> None:
    print_csv(
        ["frequency_hz", "input", "output", "gain_db"],
        (
            (f"{frequency_hz:.10g}", source, output, f"{gain_db:z.4f}")
            for source, paths in enumerate(matrix.swapaxes(0, 1), 1)
            for output, gains_db in enumerate(to_db(response_at(paths, frequencies_hz, rate_hz)), 1)
            for frequency_hz, gain_db in zip(frequencies_hz, gains_db, strict=True)
        ),
    )


def _frequencies(text: str) -> list[float]:
    return [number_in(float, (0, limits.RATE_HZ[1] / 2))(part) for part in text.split(",")]
