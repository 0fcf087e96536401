/* A forward FFT in every lane, in place, by decimation in frequency. Its bins are left unsorted. */

#include "lanes.h"

enum { MOST_RADIX = 63, CACHED_POINTS = 320 };

typedef struct {
    int32_t size;
    const int32_t *radices; /* Each is odd, or 4, or a last 2. */
    const Factor *twiddles; /* For each pass: the roots of its radix, then radix - 1 factors for each butterfly. */
    const int32_t *places;  /* Where each result lies. */
} Fft;

INLINE void pass_4(Complex *points, int32_t length, int32_t gap, const Factor *twiddles)
{
    for (Complex *block = points; block < points + length; block += 4 * gap) {
        const Factor *turn = twiddles;
        for (Complex *x = block; x < block + gap; x++, turn += 3) {
            const Complex x0 = load(x), x1 = load(x + gap), x2 = load(x + 2 * gap), x3 = load(x + 3 * gap);
            const Complex a = plus(x0, x2), b = plus(x1, x3), c = minus(x0, x2), d = times_i(minus(x1, x3));
            x[0] = plus(a, b);
            x[gap] = gap == 1 ? minus(c, d) : times(minus(c, d), turn[0]);
            x[2 * gap] = gap == 1 ? minus(a, b) : times(minus(a, b), turn[1]);
            x[3 * gap] = gap == 1 ? plus(c, d) : times(plus(c, d), turn[2]);
        }
    }
}

INLINE void pass_2(Complex *points, int32_t length)
{
    for (Complex *x = points; x < points + length; x += 2) {
        const Complex a = load(x), b = load(x + 1);
        x[0] = plus(a, b);
        x[1] = minus(a, b);
    }
}

/* Outputs k and radix - k share their cosine terms, and their sine terms differ only in sign. */
INLINE void pass_odd(Complex *points, int32_t length, int32_t gap, const Factor *roots, int radix)
{
    Complex sums[MOST_RADIX / 2 + 1], differences[MOST_RADIX / 2 + 1];
    for (Complex *block = points; block < points + length; block += radix * gap) {
        const Factor *turn = roots + radix;
        for (Complex *x = block; x < block + gap; x++, turn += radix - 1) {
            const Complex first = x[0];
            Complex total = first;
            for (int j = 1; 2 * j < radix; j++) {
                const Complex a = load(x + j * gap), b = load(x + (radix - j) * gap);
                sums[j] = plus(a, b);
                differences[j] = minus(a, b);
                total = plus(total, sums[j]);
            }
            x[0] = total;
            for (int k = 1; 2 * k < radix; k++) {
                Complex even = plus(first, scaled(sums[1], roots[k].re)), odd = scaled(differences[1], roots[k].im);
                for (int j = 2, root = k; 2 * j < radix; j++) {
                    root += root + k < radix ? k : k - radix;
                    even = plus(even, scaled(sums[j], roots[root].re));
                    odd = plus(odd, scaled(differences[j], roots[root].im));
                }
                x[k * gap] = times(plus(even, times_i(odd)), turn[k - 1]);
                x[(radix - k) * gap] = times(minus(even, times_i(odd)), turn[radix - k - 1]);
            }
        }
    }
}

/* Transform each block of `span` points. Those that outgrow the cache are finished one by one. */
VECTOR void transform(Complex *points, int32_t length, int32_t span, const int32_t *radices, const Factor *twiddles)
{
    for (; span > 1; radices++) {
        if (length > span && length > CACHED_POINTS) {
            for (Complex *block = points; block < points + length; block += span)
                transform(block, span, span, radices, twiddles);
            return;
        }
        const int radix = *radices;
        span /= radix;
        /* A constant argument gives each common case a loop of its own. */
        if (radix == 4 && span == 1)
            pass_4(points, length, 1, twiddles + 4);
        else if (radix == 4)
            pass_4(points, length, span, twiddles + 4);
        else if (radix == 2)
            pass_2(points, length);
        else if (radix == 3)
            pass_odd(points, length, span, twiddles, 3);
        else if (radix == 5)
            pass_odd(points, length, span, twiddles, 5);
        else if (radix == 7)
            pass_odd(points, length, span, twiddles, 7);
        else
            pass_odd(points, length, span, twiddles, radix);
        twiddles += radix + (radix - 1) * span;
    }
}

INLINE void fft(const Fft *plan, Complex *points)
{
    transform(points, plan->size, plan->size, plan->radices, plan->twiddles);
}
