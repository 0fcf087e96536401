"""Draw the filter banks' responses and aliasing into docs/images. Run: python tools/plot_banks.py

Every curve is measured by running a signal through the bank. The banks are the paper's: an FFT of 256 and a 127-point
Chebyshev window at 80 dB. The rate is 256 Hz, so that a bin is 1 Hz.
"""

from pathlib import Path

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import Qt
from PyQt6.QtGui import QColor, QImage

from partita.engine.banks import analyse, bin_bank, dyadic_edges, shape_bank, synthesise, window_bank
from partita.engine.base.arrays import to_db
from partita.engine.dsp.windows import prototype
from partita.ui.charts.chart import chart
from partita.ui.kit import theme

FOLDER = Path(__file__).resolve().parent.parent / "docs" / "images"
SIZE = 256
DESIGN = {"fft_size": SIZE, "length_taps": 127, "stopband_db": 80}
COLOURS = (theme.INPUT, theme.ALERT, theme.ACCENT, theme.GOOD, theme.OUTPUT, "#c792ea")
FLOOR_DB = -130
SHADES = 8


def save(name, title, places, curves, *, names=(), x_label="Bin", y_label="Gain (dB)", y_range=(FLOOR_DB, 5)):
    path = FOLDER / f"{name}.png"
    with chart(path, title, y_label, x_label=x_label) as plot:
        if names:
            plot.addLegend(offset=(560, 175), labelTextColor=theme.TEXT, brush=theme.BACKGROUND)
        for index, curve in enumerate(curves):
            colour = COLOURS[index + 1 if names else index]
            plot.plot(places, curve, pen=pg.mkPen(colour, width=1.5), name=names[index] if names else None)
        plot.setXRange(places[0], places[-1], padding=0)
        plot.setYRange(*y_range, padding=0)
    shrink(path)


def shrink(path):
    """Keep only a few shades of each colour, which makes the file a quarter of the size."""
    background = np.array(QColor(theme.BACKGROUND).getRgb())
    palette = [
        QColor(*np.rint(background + (np.array(QColor(colour).getRgb()) - background) * share).astype(int)).rgba()
        for colour in (*COLOURS, theme.TEXT)
        for share in np.linspace(0, 1, SHADES)
    ]
    image = QImage(str(path)).convertToFormat(
        QImage.Format.Format_Indexed8, palette, Qt.ImageConversionFlag.AvoidDither
    )
    image.save(str(path), "PNG", 0)


def save_responses(name, title, bank):
    impulse = np.eye(1, 8 * SIZE, 4 * SIZE + SIZE // 2)[0]
    points = len(impulse) if bank.is_complex else len(impulse) // 2 + 1
    curves = [to_db(np.fft.fft(band.samples))[:points] for band in analyse(bank, impulse)]
    save(name, title, np.arange(points) / 8, curves)


def aliasing_db(bank, bins):
    """For a steady tone, the most that any band alone holds at other frequencies once it is back at the full rate."""
    levels = []
    for tone_bin in bins:
        tone = np.exp(2j * np.pi * tone_bin * np.arange(24 * SIZE) / SIZE)
        bands, steady = analyse(bank, tone), slice(10 * SIZE, 14 * SIZE)
        worst = 0
        for kept in bands:
            alone = synthesise(bank, [band.samples * (band is kept) for band in bands], len(tone))[steady]
            worst = max(worst, np.std(alone / tone[steady]))
        levels.append(worst)
    return to_db(levels)


def main():
    FOLDER.mkdir(parents=True, exist_ok=True)
    transition_bins = window_bank([], SIZE, **DESIGN).transition_bins
    octaves, quasi = (
        dyadic_edges(SIZE, SIZE, transition_bins, is_complex=True, tight=tight) for tight in (False, True)
    )
    real = dyadic_edges(SIZE, SIZE, transition_bins)

    def complex_bank(edges, **options):
        return window_bank(edges, SIZE, is_complex=True, ifft_sizes="power-of-two", **DESIGN, **options)

    rotated = bin_bank([8, 16, 32, 64], SIZE, SIZE, padding="full", rotate=True)
    triangles = [np.interp(np.arange(129), [0, 12, 32, 64, 128], row) for row in np.eye(5)]
    save_responses("bank-bins", "Bin partition of a real signal, rotated by half a bin", rotated)
    save_responses("bank-octave", "Octave bank, complex", complex_bank(octaves))
    save_responses("bank-quasi-octave", "Quasi-octave bank, complex", complex_bank(quasi))
    save_responses("bank-real", "Octave bank, real", window_bank(real, SIZE, **DESIGN))
    save_responses("bank-shapes", "Overlapping triangles", shape_bank(triangles, SIZE, **DESIGN))

    bins = np.arange(0.3, SIZE, 0.77)
    banks = {
        "Bin partition, critically sampled": bin_bank(octaves, SIZE, SIZE, is_complex=True),
        "Filters, critically sampled": complex_bank(octaves, sampling="critical"),
        "Overlapping IFFT bands": complex_bank(octaves, sampling="overlapping"),
        "Quasi-octave": complex_bank(quasi, sampling="overlapping"),
    }
    curves = [aliasing_db(bank, bins) for bank in banks.values()]
    save("bank-aliasing", "Aliasing of a tone in the worst band", bins, curves, names=list(banks), y_label="Level (dB)")

    names = ["chebyshev", "monotonic-chebyshev", "kaiser", "blackman-harris"]
    windows = [to_db(prototype(name, 1001, 80)) for name in names]
    title = "Prototypes of 1,001 taps at 80 dB"
    save("prototypes", title, np.arange(-500, 501), windows, names=names, x_label="Tap", y_range=(-90, 5))


if __name__ == "__main__":
    main()
