/* The energy and the true peak of a band in every lane, by the method of scan.py. */

#include <math.h>

#include "fft.h"

enum { REACH = 12, TAPS = 2 * REACH + 1, RUN = 128 };

typedef struct {
    const float *values;
    int32_t columns;
} Table;

typedef struct {
    Table rough, fine;
    int32_t takes_envelope;
    double carrier, most_rise, most_rough_rise, rise_per_bend, worth_a_look;
} Search;

typedef struct { double energy, peak; } Reading;

typedef struct {
    const Complex *points;
    const Fft *order;
    const Search *search;
    int is_real; /* Then the imaginary parts do not count. */
} Samples;

INLINE double higher(double a, double b) { return b > a ? b : a; }
INLINE double power_of(Factor z) { return (double)z.re * z.re + (double)z.im * z.im; }

/* The highest magnitude in `nearby` times `table`, whose columns may be pairs of real and imaginary parts. */
INLINE double highest(const float *nearby, int count, Table table, int pairs)
{
    double most = 0;
    for (int32_t column = 0; column < table.columns; column += LANES) {
        Floats sums = {0};
        for (int row = 0; row < count; row++)
            sums += nearby[row] * *(const Floats *)(table.values + row * table.columns + column);
        for (int lane = 0; lane < LANES; lane += 1 + pairs)
            most = higher(most, power_of((Factor){sums[lane], pairs ? sums[lane + 1] : 0}));
    }
    return sqrt(most);
}

INLINE Factor sample_at(const Samples *samples, int32_t column, int lane)
{
    const int32_t size = samples->order->size;
    if (column < 0 || column >= size)
        column = (column % size + size) % size;
    const Complex *point = samples->points + samples->order->places[column];
    return (Factor){point->re[lane], samples->is_real ? 0 : point->im[lane]};
}

/* The higher of `peak` and the waveform's crest round one sample. */
VECTOR double refined(const Samples *samples, int32_t column, int lane, double peak)
{
    const Search *search = samples->search;
    const Factor z = sample_at(samples, column, lane);
    const double re = z.re, im = z.im, here = sqrt(power_of(z));
    float nearby[2 * TAPS];
    if (!(here * search->most_rise > peak))
        return peak;
    if (samples->is_real) {
        for (int tap = 0; tap < TAPS; tap++)
            nearby[tap] = sample_at(samples, column + tap - REACH, lane).re;
        return higher(peak, highest(nearby, TAPS, search->fine, 0));
    }
    const Factor before = sample_at(samples, column - 1, lane), after = sample_at(samples, column + 1, lane);
    const double bend_re = re * re - im * im - before.re * after.re + before.im * after.im;
    const double bend_im = 2 * re * im - before.re * after.im - before.im * after.re;
    const double bend = sqrt(bend_re * bend_re + bend_im * bend_im) / here;
    const double beside = sqrt(higher(power_of(before), power_of(after))), halfway = (here + higher(here, beside)) / 2;
    if (halfway + search->rise_per_bend * bend <= search->worth_a_look * peak)
        return peak;
    for (int tap = 0; tap < TAPS; tap++) {
        const Factor near = sample_at(samples, column + tap - REACH, lane);
        nearby[2 * tap] = near.re, nearby[2 * tap + 1] = near.im;
    }
    if (highest(nearby, 2 * TAPS, search->rough, 1) * search->most_rough_rise <= peak)
        return peak;
    const double angle = 6.283185307179586 * search->carrier * column;
    const Factor turn = {cos(angle), sin(angle)};
    for (float *part = nearby; part < nearby + 2 * TAPS; part += 2) {
        const Factor near = {part[0], part[1]};
        part[0] = near.re * turn.re - near.im * turn.im, part[1] = near.re * turn.im + near.im * turn.re;
    }
    return higher(peak, highest(nearby, 2 * TAPS, search->fine, search->takes_envelope));
}

/* Count columns `first` to `stop` of the lanes that have a bit in `lanes`. */
INLINE void scan_lanes(const Samples *samples, int32_t first, int32_t stop, int lanes, Reading *reading)
{
    const int32_t *places = samples->order->places;
    for (int32_t start = first; start < stop; start += RUN) {
        const float bar = reading->peak / samples->search->most_rise;
        const int length = stop - start < RUN ? stop - start : RUN;
        Floats energies = {0};
        const Floats bars = energies + bar * bar;
        int found[RUN], count = 0;
        for (int index = 0; index < length; index++) {
            const Complex *point = samples->points + places[start + index];
            Floats power = point->re * point->re;
            if (!samples->is_real)
                power += point->im * point->im;
            energies += power;
            const int over = lanes_over(power, bars) & lanes;
            found[count] = index << LANES | over; /* Noted without a branch, which noise would make unpredictable. */
            count += over != 0;
        }
        for (int lane = 0; lane < LANES; lane++)
            reading->energy += lanes >> lane & 1 ? energies[lane] : 0;
        while (count--)
            for (int over = found[count] & lanes; over; over &= over - 1)
                reading->peak = refined(samples, start + (found[count] >> LANES), __builtin_ctz(over), reading->peak);
    }
}

/* Count one lane from `low` to `high`. A column that they cut counts for its share of the energy. */
INLINE void scan_part(const Samples *samples, double low, double high, int lane, Reading *reading)
{
    const int32_t left = floor(low), right = ceil(high);
    const Factor a = sample_at(samples, left, lane), b = sample_at(samples, right - 1, lane);
    Reading part = {0, reading->peak};
    scan_lanes(samples, left, right, 1 << lane, &part);
    part.energy -= (low - left) * power_of(a) + (right - high) * power_of(b);
    reading->energy += part.energy < 0 ? 0 : part.energy;
    reading->peak = part.peak;
}
