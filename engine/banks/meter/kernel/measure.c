/* What batch.py does with FFTW and NumPy, in one call. plan.py makes the tables, and mirrors the structures. */

#include <stddef.h>
#include <string.h>

#include "scan.h"

/* A real frame is transformed as half as many complex points, so each of its bins is made of two of theirs. */
typedef struct {
    int32_t bin, place, mirror_place;
    Factor weight, mirror_weight;
} Term;

typedef struct {
    Fft inverse;
    const Term *terms;
    int32_t term_count, first, stop, is_real;
    double step_frames;
    Search search;
} Band;

typedef struct {
    Fft forward;
    int32_t channels, hop, band_count;
    const Band *bands, *rest;
} Stage;

/* Where a row begins in interleaved samples. Rows are counted through the channels of one frame, and then the next. */
INLINE ptrdiff_t row_offset(int32_t row, int32_t channels, int32_t hop)
{
    return (ptrdiff_t)(row / channels) * hop * channels + row % channels;
}

VECTOR void cut(const Band *band, const Complex *spectrum, Complex *points)
{
    for (const Term *term = band->terms, *stop = term + band->term_count; term < stop; term++) {
        const Complex own = load(spectrum + term->place), other = load(spectrum + term->mirror_place);
        points[term->bin] = plus(times(own, term->weight), times((Complex){other.re, -other.im}, term->mirror_weight));
    }
    memset(points + band->term_count, 0, (band->inverse.size - band->term_count) * sizeof *points);
    fft(&band->inverse, points);
}

VECTOR void read_band(const Band *band, const Complex *points, const double *starts, int lanes, double end,
                      Reading *reading)
{
    const Samples samples = {points, &band->inverse, &band->search, band->is_real};
    int whole = 0;
    for (int lane = 0; lane < lanes; lane++) {
        const double zero = band->first + 0.5 - (starts[lane] + 0.5) / band->step_frames;
        const double low = fmax(zero, band->first), high = fmin(zero + end / band->step_frames, band->stop);
        if (low == band->first && high == band->stop)
            whole |= 1 << lane;
        else if (low < high)
            scan_part(&samples, low, high, lane, reading);
    }
    if (whole)
        scan_lanes(&samples, band->first, band->stop, whole, reading);
}

VECTOR void measure_lanes(const Stage *stage, const float *input, Complex *spectrum, int32_t first_row, int lanes,
                          const double *starts, double end, Reading *readings, float *rest)
{
    Complex *points = spectrum + stage->forward.size;
    const ptrdiff_t channels = stage->channels;
#define ROW(lane) input + row_offset(first_row + (lane < lanes ? lane : 0), channels, stage->hop)
    const float *rows[] = EACH_LANE(ROW);
#define SAMPLE(lane) rows[lane][sample * channels]
    for (ptrdiff_t sample = 0; sample < 2 * stage->forward.size; sample++)
        ((Floats *)spectrum)[sample] = (Floats)EACH_LANE(SAMPLE);
    fft(&stage->forward, spectrum);
    for (int32_t index = 0; index < stage->band_count; index++) {
        cut(stage->bands + index, spectrum, points);
        read_band(stage->bands + index, points, starts + first_row, lanes, end, readings + index);
    }
    if (stage->rest) {
        const int32_t *places = stage->rest->inverse.places + stage->rest->first;
        const int32_t count = stage->rest->stop - stage->rest->first;
        float *targets[LANES];
        for (int lane = 0; lane < lanes; lane++)
            targets[lane] = rest + row_offset(first_row + lane, channels, count);
        cut(stage->rest, spectrum, points);
        for (ptrdiff_t sample = 0; sample < count; sample++)
            for (int lane = 0; lane < lanes; lane++)
                targets[lane][sample * channels] = points[places[sample]].re[lane];
    }
}

/* The rows that are measured at once, or 0 if this processor lacks the instructions. */
int partita_lanes(void) { return CAN_RUN ? LANES : 0; }

uint32_t partita_checksum(void) { return CHECKSUM; }

/* `work` has room for the forward FFT and the longest inverse. `readings` bring the peaks to beat. */
void partita_measure(const Stage *stage, const float *input, Complex *work, int32_t rows, const double *starts,
                     double end, Reading *readings, float *rest)
{
    for (int32_t row = 0; row < rows; row += LANES)
        measure_lanes(stage, input, work, row, rows - row < LANES ? rows - row : LANES, starts, end, readings, rest);
}
