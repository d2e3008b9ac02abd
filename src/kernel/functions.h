/* Elementary functions of a vector, good to a few roundings. The C library's do not vectorise. */
#ifndef PV_FUNCTIONS_H
#define PV_FUNCTIONS_H

#include "simd.h"

static const double LN2_HIGH = 0x1.62e42fee00000p-1, LN2_LOW = 0x1.a39ef35793c76p-33;
static const double ROUNDER = 0x1.8p52; /* adding it leaves the nearest integer in the low bits */

INLINE int any(ivec mask)
{
    int64_t bits = 0;
    for (int l = 0; l < VW; l++) bits |= mask[l];
    return bits != 0;
}

INLINE vec signed_like(vec size, vec x) { return (vec)((ivec)size | ((ivec)x & INT64_MIN)); }

/* For finite x > 0: x = 2^e m with m in [sqrt(1/2), sqrt(2)), and log m = 2 atanh((m - 1) / (m + 1)). */
INLINE vec positive_log(vec x)
{
    uvec biased = ((uvec)x + (0x3ff0000000000000 - 0x3fe6a09e667f3bcd)) >> 52;
    vec e = (vec)(biased + (uvec)splat(ROUNDER)) - (ROUNDER + 1023);
    vec m = (vec)((uvec)x - ((biased - 1023) << 52));
    vec s = (m - 1) / (m + 1), series = splat(0);
#pragma GCC unroll 11
    for (int k = 21; k >= 1; k -= 2) series = series * (s * s) + 2.0 / k;
    return e * LN2_HIGH + (e * LN2_LOW + s * series);
}

/* For |y| < 708: exp y = 2^j exp r with |r| <= log(2) / 2. Returns exp r - 1, and sets 2^j. */
INLINE vec reduced_exp(vec y, vec *scale)
{
    vec j = y * (1 / (LN2_HIGH + LN2_LOW)) + ROUNDER;
    vec r = (y - (j - ROUNDER) * LN2_HIGH) - (j - ROUNDER) * LN2_LOW, sum = splat(1);
#pragma GCC unroll 12
    for (int k = 13; k >= 2; k--) sum = 1 + sum * (r * (1.0 / k));
    *scale = (vec)((uvec)splat(1) + ((uvec)j << 52));
    return sum * r;
}

INLINE vec vector_exp(vec y)
{
    vec scale, rest = reduced_exp(y, &scale);
    return choose(y > 709.0, splat(INFINITY), keep(~(y < -708.0), scale + scale * rest));
}

INLINE vec vector_expm1(vec y)
{
    vec scale, rest = reduced_exp(y, &scale);
    return choose(y > 709.0, splat(INFINITY), choose(y < -40.0, splat(-1), (scale - 1) + scale * rest));
}

INLINE vec vector_log(vec x)
{
    vec special = choose(x == 0.0, splat(-INFINITY), choose(x < 0.0, splat(NAN), x));
    return choose((x > 0.0) & (x < INFINITY), positive_log(x), special);
}

/* The second term restores what rounding took from 1 + x. */
INLINE vec vector_log1p(vec x)
{
    vec y = 1 + x;
    return vector_log(y) + keep((y > 0.0) & (y < INFINITY), (x - (y - 1)) / y);
}

/* x**p for x >= 0 and p > 0. The relative error is about |p log x| roundings, so it is least
 * where x matters most. */
INLINE vec real_power(vec x, double p)
{
    return keep(x > 0x1p-1022, vector_exp(p * positive_log(x))) + 0.0 * x; /* 0 * x passes a NaN on */
}

INLINE vec vector_power(vec x, vec p)
{
    vec result = vector_exp(p * vector_log(x));
    ivec unusual = (x < 0.0) | (result != result);
    if (any(unusual))
        for (int l = 0; l < VW; l++) result[l] = unusual[l] ? pow(x[l], p[l]) : result[l];
    return result;
}

INLINE vec vector_sinh(vec x)
{
    vec e = vector_expm1(magnitude(x));
    return signed_like(0.5 * (e + choose(e < 1e17, e / (e + 1), splat(0))), x);
}

INLINE vec vector_cosh(vec x)
{
    vec e = vector_exp(magnitude(x));
    return 0.5 * (e + 1 / e);
}

INLINE vec vector_tanh(vec x)
{
    vec e = vector_expm1(-2 * magnitude(x));
    return signed_like(magnitude(e / (e + 2)), x);
}

/* sin(x + quarters * pi / 2), from the series about the nearest multiple of pi / 2. */
INLINE vec vector_sin(vec x, int quarters)
{
    if (any(~(magnitude(x) < 1e5))) {
        for (int l = 0; l < VW; l++) x[l] = quarters ? cos(x[l]) : sin(x[l]);
        return x;
    }
    vec rounded = x * M_2_PI + ROUNDER, j = rounded - ROUNDER, sine = splat(1), cosine = splat(1);
    vec r = ((x - j * 0x1.921fb544p0) - j * 0x1.0b4611a6p-34) - j * 0x1.3198a2e037073p-69;
#pragma GCC unroll 8
    for (int k = 16; k >= 2; k -= 2) {
        sine = 1 - sine * (r * r * (1.0 / (k * (k + 1))));
        cosine = 1 - cosine * (r * r * (1.0 / (k * (k - 1))));
    }
    uvec turn = (uvec)rounded + (uint64_t)quarters;
    return (vec)((uvec)choose(-(ivec)(turn & 1), cosine, sine * r) ^ ((turn & 2) << 62));
}

INLINE vec vector_sqrt(vec x)
{
    for (int l = 0; l < VW; l++) x[l] = sqrt(x[l]);
    return x;
}

#endif
