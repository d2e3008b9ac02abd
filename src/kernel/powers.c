/* Hadamard powers of real and complex values. */
#include <complex.h>

#include "simd.h"

/* x**p for x >= 0 and p > 0, as exp(p log x). The C library's pow does not vectorise.
 * The relative error is about |p log x| roundings, so it is least where x matters most. */
INLINE vec real_power(vec x, double p)
{
    const double ln2_high = 0x1.62e42fee00000p-1, ln2_low = 0x1.a39ef35793c76p-33;
    const double rounder = 0x1.8p52; /* adding it leaves the nearest integer in the low bits */

    /* x = 2^e m with m in [sqrt(1/2), sqrt(2)), and log m = 2 atanh((m - 1) / (m + 1)). */
    uvec biased = ((uvec)x + (0x3ff0000000000000 - 0x3fe6a09e667f3bcd)) >> 52;
    vec e = (vec)(biased + (uvec)splat(rounder)) - (rounder + 1023);
    vec m = (vec)((uvec)x - ((biased - 1023) << 52));
    vec s = (m - 1) / (m + 1), series = splat(0);
#pragma GCC unroll 11
    for (int k = 21; k >= 1; k -= 2) series = series * (s * s) + 2.0 / k;
    vec y = p * (e * ln2_high + (e * ln2_low + s * series));

    /* exp y = 2^j exp r with |r| <= log(2) / 2. */
    vec j = y * (1 / (ln2_high + ln2_low)) + rounder;
    vec r = (y - (j - rounder) * ln2_high) - (j - rounder) * ln2_low, sum = splat(1);
#pragma GCC unroll 13
    for (int k = 13; k >= 1; k--) sum = 1 + sum * (r * (1.0 / k));
    vec result = (vec)((uvec)sum + ((uvec)j << 52));
    result = choose(y > 709.0, splat(INFINITY), result);
    return keep((x > 0x1p-1022) & (y > -708.0), result) + 0.0 * x; /* 0 * x passes a NaN on */
}

INLINE vec times(vec a, vec b, int width)
{
    if (width == 1) return a * b;
    vec first = turned(splat(1)); /* +1 on real parts, -1 on imaginary ones */
    vec re = choose(first > 0.0, a, swapped(a)), im = choose(first > 0.0, swapped(a), a);
    return re * b - im * turned(b);
}

/* x**n for n >= 1, by squaring. */
INLINE vec integer_power(vec x, unsigned n, int width)
{
    vec result = x;
    for (n--; n; n >>= 1) {
        if (n & 1) result = times(result, x, width);
        x = times(x, x, width);
    }
    return result;
}

INLINE int is_integer(double p) { return p < 1024 && p == (int)p; }

/* A real u keeps its sign under a fractional power: rounding leaves tails below zero. */
INLINE vec term_power(vec u, double p, int modulus, int width)
{
    if (!modulus && is_integer(p)) return integer_power(u, (unsigned)p, width);
    if (!modulus && width == 2) {
        for (int l = 0; l < VW; l += 2) {
            double complex z = u[l] + u[l + 1] * I;
            z = z == 0 ? 0 : cpow(z, p);
            u[l] = creal(z);
            u[l + 1] = cimag(z);
        }
        return u;
    }
    vec base = width == 2 ? u * u + swapped(u * u) : magnitude(u);
    double q = (p - 1) / width;
    if (q == 0) return u;
    return u * (is_integer(q) ? integer_power(base, (unsigned)q, 1) : real_power(base, q));
}

void PASS(powers)(const pv_powers *shared, int width, double scale, double *u, size_t n,
                  const double *const *fields, const double *weight, double sums[2])
{
    const pv_term first = shared->term[0];
    if (shared->count == 1 && !fields[0] && !shared->real) {
        double c = first.coefficient;
#define APPLY(expression)                 \
    for (size_t i = 0; i < n; i += VW) {  \
        vec x = scale * load(u + i);      \
        store(u + i, c * (expression));   \
    }
        if (width == 1 && first.degree == 2 && !first.modulus) APPLY(x * x)
        else if (width == 1 && first.degree == 3) APPLY(x * x * x)
        else if (first.degree == 3 && first.modulus) APPLY(x * (x * x + swapped(x * x)))
        else APPLY(term_power(x, first.degree, first.modulus, width))
        return;
    }
    const pv_powers powers = *shared;
    vec factor = powers.real ? keep(turned(splat(1)) > 0.0, splat(scale)) : splat(scale);
    vec energy = splat(0), slope = splat(0);
    for (size_t i = 0; i < n; i += VW) {
        vec x = factor * load(u + i), sum = splat(0);
        vec counted = powers.count > 1 ? load(weight + i) * x : x;
        for (int j = 0; j < powers.count; j++) {
            const pv_term *term = &powers.term[j];
            vec value = term->coefficient * term_power(x, term->degree, term->modulus, powers.real ? 1 : width);
            if (fields[j]) value *= load(fields[j] + i);
            sum += value;
            slope += term->degree * value * counted;
        }
        energy += sum * counted;
        store(u + i, sum);
    }
    sums[0] += total(energy);
    sums[1] += total(slope);
}

/* sum(abs(scale * u) ** order), or the largest abs(scale * u) for an infinite order. */
double PASS(power_sum)(const double *u, size_t n, int width, double scale, double order)
{
    vec sum = splat(0);
    for (size_t i = 0; i < n; i += VW) {
        vec x = magnitude(scale * load(u + i));
        if (width == 2) {
            x = x * x + swapped(x * x);
            for (int l = 0; l < VW; l++) x[l] = sqrt(x[l]);
        }
        if (isinf(order)) sum = larger(x, sum);
        else sum += is_integer(order) ? integer_power(x, (unsigned)order, 1) : real_power(x, order);
    }
    return isinf(order) ? highest(sum) : total(sum) / width;
}
