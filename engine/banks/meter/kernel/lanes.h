/* Vectors with one row of a batch in each lane. All lanes do the same arithmetic, so none is ever shuffled. */

#include <stdint.h>

#ifndef LANES
#ifdef __x86_64__
#define LANES 8
#else
#define LANES 4
#endif
#endif

typedef float Floats __attribute__((vector_size(4 * LANES), aligned(4), may_alias));
typedef struct { Floats re, im; } Complex;
typedef struct { float re, im; } Factor; /* The same for all lanes. */

#if LANES == 8
/* Only marked functions use AVX2, so that any processor can load the library and ask whether it may run them. */
#define VECTOR __attribute__((target("avx2,fma"))) static
#define CAN_RUN (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
#define EACH_LANE(value) {value(0), value(1), value(2), value(3), value(4), value(5), value(6), value(7)}
#else
#define VECTOR static
#define CAN_RUN 1
#define EACH_LANE(value) {value(0), value(1), value(2), value(3)}
#endif
#define INLINE VECTOR inline __attribute__((always_inline))

/* Unless it is volatile, GCC loads a value again for each use. */
INLINE Complex load(const volatile Complex *from) { return (Complex){from->re, from->im}; }
INLINE Complex plus(Complex a, Complex b) { return (Complex){a.re + b.re, a.im + b.im}; }
INLINE Complex minus(Complex a, Complex b) { return (Complex){a.re - b.re, a.im - b.im}; }
INLINE Complex times_i(Complex a) { return (Complex){-a.im, a.re}; }
INLINE Complex scaled(Complex a, float b) { return (Complex){a.re * b, a.im * b}; }
INLINE Complex times(Complex a, Factor b) { return (Complex){a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re}; }

/* A bit for each lane that is over its bar. */
INLINE int lanes_over(Floats values, Floats bars)
{
#if LANES == 8
    return __builtin_ia32_movmskps256((Floats)(values > bars));
#else
    const int32_t __attribute__((vector_size(16))) weights = {1, 2, 4, 8}, bits = (values > bars) & weights;
    return bits[0] | bits[1] | bits[2] | bits[3];
#endif
}
