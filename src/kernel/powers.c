/* Hadamard powers of real and complex values. */
#include <complex.h>

#include "functions.h"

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
                  const double *weight, double sums[2])
{
    const pv_term first = shared->term[0];
    if (shared->count == 1 && !shared->real) {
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
        if (width == 2) x = vector_sqrt(x * x + swapped(x * x));
        if (isinf(order)) sum = larger(x, sum);
        else sum += is_integer(order) ? integer_power(x, (unsigned)order, 1) : real_power(x, order);
    }
    return isinf(order) ? highest(sum) : total(sum) / width;
}
