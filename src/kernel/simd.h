/* The widest vector of doubles that this translation unit is compiled for. */
#ifndef PV_SIMD_H
#define PV_SIMD_H

#include <math.h>
#include <stdint.h>
#include <string.h>

#include "program.h"

#if defined(__AVX512F__)
#include <immintrin.h>
#define VW 8
#elif defined(__AVX2__)
#include <immintrin.h>
#define VW 4
#else
#define VW 2
#endif

#define INLINE static inline __attribute__((always_inline))
#define EACH_VECTOR(l) _Pragma("GCC unroll 4") for (size_t l = 0; l < PV_LANES; l += VW)

typedef double vec __attribute__((vector_size(8 * VW)));
typedef int64_t ivec __attribute__((vector_size(8 * VW)));
typedef uint64_t uvec __attribute__((vector_size(8 * VW)));

INLINE vec load(const double *p) { vec v; memcpy(&v, p, sizeof v); return v; }
INLINE void store(double *p, vec v) { memcpy(p, &v, sizeof v); }
/* Prefetch for an array read in order. The hardware would stop at the end of each page. */
INLINE void stream(const void *p) { __builtin_prefetch((const char *)p + 2048, 0, 2); }
INLINE vec splat(double x) { return x - (vec){0}; }
INLINE vec keep(ivec mask, vec v) { return (vec)(mask & (ivec)v); }
INLINE vec choose(ivec mask, vec a, vec b) { return (vec)((mask & (ivec)a) | (~mask & (ivec)b)); }
INLINE vec magnitude(vec v) { return (vec)((ivec)v & INT64_MAX); }

/* larger and smaller ignore a NaN in `a`. `turned` is v / i for complex values. `mirrored`
 * reverses the doubles. put and get move each complex value of v to its own line. */
#if VW == 8
INLINE vec larger(vec a, vec b) { return _mm512_max_pd(a, b); }
INLINE vec smaller(vec a, vec b) { return _mm512_min_pd(a, b); }
INLINE vec swapped(vec v) { return _mm512_permute_pd(v, 0x55); }
INLINE vec turned(vec v) { return swapped(v) * (vec){1, -1, 1, -1, 1, -1, 1, -1}; }
INLINE vec mirrored(vec v) { return _mm512_permutexvar_pd(_mm512_set_epi64(0, 1, 2, 3, 4, 5, 6, 7), v); }
INLINE void put(double *p, size_t gap, vec v)
{
    _mm_storeu_pd(p, _mm512_castpd512_pd128(v));
    _mm_storeu_pd(p + gap, _mm512_extractf64x2_pd(v, 1));
    _mm_storeu_pd(p + 2 * gap, _mm512_extractf64x2_pd(v, 2));
    _mm_storeu_pd(p + 3 * gap, _mm512_extractf64x2_pd(v, 3));
}
INLINE vec get(const double *p, size_t gap)
{
    __m512d v = _mm512_broadcast_f64x2(_mm_loadu_pd(p));
    v = _mm512_mask_broadcast_f64x2(v, 0x0c, _mm_loadu_pd(p + gap));
    v = _mm512_mask_broadcast_f64x2(v, 0x30, _mm_loadu_pd(p + 2 * gap));
    return _mm512_mask_broadcast_f64x2(v, 0xc0, _mm_loadu_pd(p + 3 * gap));
}
#elif VW == 4
INLINE vec larger(vec a, vec b) { return _mm256_max_pd(a, b); }
INLINE vec smaller(vec a, vec b) { return _mm256_min_pd(a, b); }
INLINE vec swapped(vec v) { return _mm256_permute_pd(v, 0x5); }
INLINE vec turned(vec v) { return swapped(v) * (vec){1, -1, 1, -1}; }
INLINE vec mirrored(vec v) { return _mm256_permute4x64_pd(v, 0x1b); }
INLINE void put(double *p, size_t gap, vec v)
{
    _mm_storeu_pd(p, _mm256_castpd256_pd128(v));
    _mm_storeu_pd(p + gap, _mm256_extractf128_pd(v, 1));
}
INLINE vec get(const double *p, size_t gap)
{
    return _mm256_insertf128_pd(_mm256_castpd128_pd256(_mm_loadu_pd(p)), _mm_loadu_pd(p + gap), 1);
}
#else
INLINE vec larger(vec a, vec b) { return choose(a > b, a, b); }
INLINE vec smaller(vec a, vec b) { return choose(a < b, a, b); }
INLINE vec swapped(vec v) { return (vec){v[1], v[0]}; }
INLINE vec turned(vec v) { return (vec){v[1], -v[0]}; }
INLINE vec mirrored(vec v) { return swapped(v); }
INLINE void put(double *p, size_t gap, vec v) { (void)gap; store(p, v); }
INLINE vec get(const double *p, size_t gap) { (void)gap; return load(p); }
#endif

/* Transpose VW vectors, as a square of doubles. */
INLINE void transpose(vec v[VW])
{
#if VW == 8
    __m512d a[8], b[8];
    for (int i = 0; i < 8; i += 2) {
        a[i] = _mm512_unpacklo_pd(v[i], v[i + 1]);
        a[i + 1] = _mm512_unpackhi_pd(v[i], v[i + 1]);
    }
    for (int i = 0; i < 8; i += 4)
        for (int j = i; j < i + 2; j++) {
            b[j] = _mm512_shuffle_f64x2(a[j], a[j + 2], 0x88);
            b[j + 2] = _mm512_shuffle_f64x2(a[j], a[j + 2], 0xdd);
        }
    for (int j = 0; j < 4; j++) {
        v[j] = _mm512_shuffle_f64x2(b[j], b[j + 4], 0x88);
        v[j + 4] = _mm512_shuffle_f64x2(b[j], b[j + 4], 0xdd);
    }
#elif VW == 4
    __m256d a = _mm256_unpacklo_pd(v[0], v[1]), b = _mm256_unpackhi_pd(v[0], v[1]);
    __m256d c = _mm256_unpacklo_pd(v[2], v[3]), d = _mm256_unpackhi_pd(v[2], v[3]);
    v[0] = _mm256_permute2f128_pd(a, c, 0x20);
    v[1] = _mm256_permute2f128_pd(b, d, 0x20);
    v[2] = _mm256_permute2f128_pd(a, c, 0x31);
    v[3] = _mm256_permute2f128_pd(b, d, 0x31);
#else
    vec a = {v[0][0], v[1][0]}, b = {v[0][1], v[1][1]};
    v[0] = a;
    v[1] = b;
#endif
}

INLINE double total(vec v)
{
    double sum = 0.0;
    for (int l = 0; l < VW; l++) sum += v[l];
    return sum;
}

INLINE double highest(vec v)
{
    double top = v[0];
    for (int l = 1; l < VW; l++) top = v[l] > top ? v[l] : top;
    return top;
}

/* The passes of this build, which passes.c gathers into its table. */
#define JOIN_(a, b) a##_##b
#define JOIN(a, b) JOIN_(a, b)
#define PASS(name) JOIN(pv_##name, PV_BUILD)

void PASS(rows)(const pv_mesh *, const pv_rows *, double sums[2]);
void PASS(balance)(const pv_mesh *, const pv_balance *, double sums[4]);
void PASS(forward)(const pv_mesh *, double *);
void PASS(backward)(const pv_mesh *, const double *, const double *, const pv_blend *);
void PASS(blend)(const pv_blend *, size_t, size_t);
void PASS(combine)(double *, double, const double *, double, size_t);
void PASS(tails)(const pv_mesh *, const double *, const double *, double tail[4]);
void PASS(stage)(const pv_machine *, const pv_stage *);
void PASS(exchange)(const pv_mesh *, const pv_field *, int part, int odd, double *values, int write);
void PASS(survey)(const pv_field *, const size_t n[3], int, int, pv_survey *);
void PASS(dots)(const double *, double *const *, int, size_t, double *);
void PASS(sample)(const pv_blend *, double, const size_t *, size_t, const double *, double *, double *,
                  double *, double *);

/* Transform a tile along `axis`, or in 1-D the line. `buffers` holds 2 * mesh->span doubles.
 * Only real values on a folded axis can be PV_ODD. */
enum { PV_BACK = 1, PV_ODD = 2 };
void PASS(transform)(const pv_mesh *, const pv_axis *, int how, const double *in, size_t in_step,
                     double *out, size_t out_step, double *buffers);
void PASS(transform_line)(const pv_mesh *, int how, const double *in, double *out, double *buffers);
void PASS(dense_tile)(const pv_axis *, int how, const double *in, size_t in_step, double *out,
                      size_t out_step, double *a, double *b);
void PASS(dense_line)(const pv_axis *, int how, const double *in, double *out, double *a, double *b);
void PASS(product)(const double *, size_t, size_t, const double *, size_t, double *, double *);

void PASS(interpret)(const pv_site *, const pv_instruction *code, size_t count);

/* u = N(scale * u), for n doubles. Only a sum needs `weight`, that of each value in a sum
 * over the points. */
void PASS(powers)(const pv_powers *, int width, double scale, double *u, size_t n,
                  const double *weight, double sums[2]);
double PASS(power_sum)(const double *u, size_t n, int width, double scale, double order);

#endif
