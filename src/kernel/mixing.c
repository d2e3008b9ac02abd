/* The vector passes of Anderson mixing. Lengths are multiples of PV_LANES. */
#include "simd.h"

typedef float half_vec __attribute__((vector_size(4 * VW)));

INLINE vec widen(half_vec v)
{
#if VW == 8
    return _mm512_cvtps_pd(v);
#elif VW == 4
    return _mm256_cvtps_pd(v);
#else
    return __builtin_convertvector(v, vec);
#endif
}

/* The differences only steer the next iterate, so single precision is enough for them.
 * They are kept in multiples of `unit`, which keeps any amplitude within its range. */
void PASS(blend)(const pv_blend *shared, size_t begin, size_t end)
{
    const pv_blend b = *shared;
    double per_unit = 1 / b.unit;
    for (size_t i = begin; i < end; i += VW) {
        vec image = b.scale * load(b.image + i), sum = splat(0);
        half_vec entry;
        if (i % PV_LANES == 0) stream(b.image + i), stream(b.previous + i), stream(b.state + i);
        for (int j = 0; i % (2 * PV_LANES) == 0 && j < b.count; j++) stream(b.history[j] + i);
        if (b.count) {
            entry = __builtin_convertvector(per_unit * (image - b.previous_scale * load(b.previous + i)), half_vec);
            memcpy(b.history[b.newest] + i, &entry, sizeof entry);
        }
        for (int j = 0; j < b.count; j++) {
            memcpy(&entry, b.history[j] + i, sizeof entry);
            sum += b.weight[j] * widen(entry);
        }
        store(b.state + i, image - b.unit * sum);
    }
}

/* x = a * x + b * y */
void PASS(combine)(double *x, double a, const double *y, double b, size_t n)
{
    for (size_t i = 0; i < n; i += VW) store(x + i, a * load(x + i) + b * load(y + i));
}

/* out[j] = a @ b[j] */
void PASS(dots)(const double *a, double *const *b, int count, size_t n, double *out)
{
    for (int j = 0; j < count; j += 3) {
        const double *p = b[j], *q = b[j + 1 < count ? j + 1 : j], *r = b[j + 2 < count ? j + 2 : j];
        vec sum[3] = {splat(0), splat(0), splat(0)};
        for (size_t i = 0; i < n; i += VW) {
            vec x = load(a + i);
            sum[0] += x * load(p + i);
            sum[1] += x * load(q + i);
            sum[2] += x * load(r + i);
        }
        for (int k = 0; k < 3 && j + k < count; k++) out[j + k] = total(sum[k]);
    }
}

/* Renew the weighted samples of the image and the residual, and note how each has changed. */
void PASS(sample)(const pv_blend *shared, double state_scale, const size_t *chunks, size_t n,
                  const double *metric, double *residual, double *image, double *residual_change,
                  double *image_change)
{
    const pv_blend b = *shared;
    for (size_t i = 0; i < n; i += PV_LANES)
        EACH_VECTOR(l) {
            size_t at = chunks[i / PV_LANES] + l;
            vec w = load(metric + i + l), g = w * (b.scale * load(b.image + at));
            vec f = g - w * (state_scale * load(b.state + at));
            store(residual_change + i + l, f - load(residual + i + l));
            store(image_change + i + l, g - load(image + i + l));
            store(residual + i + l, f);
            store(image + i + l, g);
        }
}
