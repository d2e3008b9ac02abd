/* One-axis transforms, each a forward FFTW plan between two vector passes. */
#include "simd.h"

enum { AHEAD = 12 }; /* rows of a strided tile to prefetch: the hardware stops at a page */

/* Entry k of an FFT's output, from lane l on. */
INLINE vec read_entry(const double *buffer, size_t gap, size_t k, size_t l)
{
    return gap ? get(buffer + l / 2 * gap + 2 * k, gap) : load(buffer + k * PV_LANES + l);
}

/* A cosine transform by an FFT of half the length (Cooley, Lewis and Welch, 1970): the
 * even samples, plus differences of the odd ones, form a sequence whose transform's even
 * and odd parts give the two halves of the answer. */
INLINE void short_cosine(const pv_axis *axis, size_t gap, const double *in, size_t in_step,
                         double *out, size_t out_step, double *a, double *b)
{
    size_t h = axis->n / 2;
    vec odd[PV_LANES / VW];
    EACH_VECTOR(l) {
        store(a + l, load(in + l));
        if (h % 2 == 0) store(a + (h / 2) * PV_LANES + l, load(in + h * in_step + l));
        odd[l / VW] = load(in + in_step + l);
    }
    for (size_t j = 1; 2 * j < h; j++) {
        const double *x = in + 2 * j * in_step;
        __builtin_prefetch(x + AHEAD * in_step);
        __builtin_prefetch(x + (AHEAD + 1) * in_step);
        EACH_VECTOR(l) {
            vec next = load(x + in_step + l), change = next - load(x - in_step + l);
            odd[l / VW] += next;
            store(a + j * PV_LANES + l, load(x + l) + change);
            store(a + (h - j) * PV_LANES + l, load(x + l) - change);
        }
    }
    EACH_VECTOR(l) odd[l / VW] = 2 * odd[l / VW] - (h % 2 ? load(in + h * in_step + l) : splat(0));
    axis->half.execute(axis->half.plan, a, b);
    EACH_VECTOR(l) {
        store(out + l, read_entry(b, gap, 0, l) + odd[l / VW]);
        store(out + h * out_step + l, read_entry(b, gap, 0, l) - odd[l / VW]);
    }
    for (size_t k = 1; 2 * k <= h; k++)
        EACH_VECTOR(l) {
            vec p = read_entry(b, gap, k, l), q = read_entry(b, gap, h - k, l);
            vec mean = 0.5 * (p + q), rest = axis->twiddle[k] * turned(p - q);
            store(out + k * out_step + l, mean + rest);
            store(out + (h - k) * out_step + l, mean - rest);
        }
}

/* The same for a sine transform. Here the even samples are the sequence's odd part. */
INLINE void short_sine(const pv_axis *axis, const double *in, size_t in_step, double *out,
                       size_t out_step, double *a, double *b)
{
    size_t h = axis->n / 2, gap = axis->half.gap;
    EACH_VECTOR(l) {
        store(a + l, 2 * load(in + in_step + l));
        if (h % 2 == 0) store(a + (h / 2) * PV_LANES + l, -2 * load(in + (h - 1) * in_step + l));
    }
    for (size_t j = 1; 2 * j < h; j++) {
        const double *x = in + 2 * j * in_step;
        EACH_VECTOR(l) {
            vec change = (2 * j + 1 < h ? load(x + in_step + l) : splat(0)) - load(x - in_step + l);
            store(a + j * PV_LANES + l, change + load(x + l));
            store(a + (h - j) * PV_LANES + l, change - load(x + l));
        }
    }
    axis->half.execute(axis->half.plan, a, b);
    EACH_VECTOR(l) store(out + l, splat(0)), store(out + h * out_step + l, splat(0));
    for (size_t k = 1; 2 * k <= h; k++)
        EACH_VECTOR(l) {
            vec p = read_entry(b, gap, k, l), q = read_entry(b, gap, h - k, l);
            vec mean = axis->twiddle[k] * (p + q), rest = 0.5 * turned(p - q);
            store(out + k * out_step + l, mean - rest);
            store(out + (h - k) * out_step + l, mean + rest);
        }
}

/* A sine transform by an FFT of the full length. */
INLINE void whole_sine(const pv_axis *axis, const double *in, size_t in_step, double *out,
                       size_t out_step, double *a, double *b)
{
    size_t n = axis->n;
    EACH_VECTOR(l) store(a + l, splat(0)), store(a + n / 2 * PV_LANES + l, splat(0));
    for (size_t j = 1; 2 * j < n; j++)
        EACH_VECTOR(l) {
            vec x = load(in + j * in_step + l);
            store(a + j * PV_LANES + l, x);
            store(a + (n - j) * PV_LANES + l, -x);
        }
    axis->full.execute(axis->full.plan, a, b);
    EACH_VECTOR(l) store(out + l, splat(0)), store(out + n / 2 * out_step + l, splat(0));
    for (size_t k = 1; 2 * k < n; k++)
        EACH_VECTOR(l) store(out + k * out_step + l, -turned(read_entry(b, axis->full.gap, k, l)));
}

/* The Fourier, Hartley or cosine transform by an FFT of the full length. */
INLINE void whole(const pv_axis *axis, size_t gap, int width, int back, const double *in,
                  size_t in_step, double *out, size_t out_step, double *a, double *b)
{
    size_t n = axis->n, m = axis->m;
    if (!axis->even && in_step == PV_LANES) {
        a = (double *)in;
    } else if (axis->even) {
        for (size_t j = 0; j < m; j++) {
            __builtin_prefetch(in + (j + AHEAD) * in_step);
            EACH_VECTOR(l) {
                vec x = load(in + j * in_step + l);
                store(a + j * PV_LANES + l, x);
                store(a + (j ? n - j : 0) * PV_LANES + l, x);
            }
        }
    } else {
        for (size_t j = 0; j < n; j++) {
            __builtin_prefetch(in + (j + AHEAD) * in_step);
            EACH_VECTOR(l) store(a + j * PV_LANES + l, load(in + j * in_step + l));
        }
    }
    axis->full.execute(axis->full.plan, a, b);
    EACH_VECTOR(l) store(out + l, read_entry(b, gap, 0, l));
    if (axis->even || width == 2) {
        for (size_t k = 1; k < m; k++)
            EACH_VECTOR(l) store(out + k * out_step + l, read_entry(b, gap, back ? n - k : k, l));
        return;
    }
    for (size_t k = 1; 2 * k <= n; k++)
        EACH_VECTOR(l) {
            vec p = read_entry(b, gap, k, l), q = read_entry(b, gap, n - k, l);
            vec mean = 0.5 * (p + q), rest = 0.5 * turned(p - q);
            store(out + k * out_step + l, mean - rest);
            store(out + (n - k) * out_step + l, mean + rest);
        }
}

void PASS(transform)(const pv_mesh *mesh, const pv_axis *shared, int how, const double *in,
                     size_t in_step, double *out, size_t out_step, double *buffers)
{
    double *a = buffers, *b = buffers + mesh->span;
    if (shared->mirror != PV_CYCLIC) {
        PASS(dense_tile)(shared, how, in, in_step, out, out_step, a, b);
        return;
    }
    /* A local copy cannot alias the stores. */
    const pv_axis copy = {shared->n, shared->m, shared->even, PV_CYCLIC, shared->full, shared->half, shared->twiddle};
    const pv_axis *axis = &copy;
    int back = how & PV_BACK, halved = axis->half.plan && !mesh->exact;
    if (how & PV_ODD) {
        if (halved) short_sine(axis, in, in_step, out, out_step, a, b);
        else whole_sine(axis, in, in_step, out, out_step, a, b);
    } else if (halved) { /* each call with a literal 0 compiles to a version of its own */
        if (axis->half.gap) short_cosine(axis, axis->half.gap, in, in_step, out, out_step, a, b);
        else short_cosine(axis, 0, in, in_step, out, out_step, a, b);
    } else if (axis->full.gap) {
        whole(axis, axis->full.gap, mesh->width, back, in, in_step, out, out_step, a, b);
    } else {
        whole(axis, 0, mesh->width, back, in, in_step, out, out_step, a, b);
    }
}

/* short_cosine for one real line, by a real FFT. */
static void short_cosine_line(const pv_axis *axis, const double *in, double *out,
                              double *restrict a, double *restrict b)
{
    size_t h = axis->n / 2;
    double odd = in[1];
    a[0] = in[0];
    a[h / 2] = in[h];
#pragma omp simd reduction(+ : odd)
    for (size_t j = 1; j < (h + 1) / 2; j++) {
        double change = in[2 * j + 1] - in[2 * j - 1];
        odd += in[2 * j + 1];
        a[j] = in[2 * j] + change;
        a[h - j] = in[2 * j] - change;
    }
    odd = 2 * odd - (h % 2 ? in[h] : 0.0);
    axis->half.execute(axis->half.plan, a, b);
    const double *twiddle = axis->twiddle;
    out[0] = b[0] + odd;
    out[h] = b[0] - odd;
    out[h / 2] = b[h / 2 * 2];
#pragma omp simd
    for (size_t k = 1; k < (h + 1) / 2; k++) {
        double rest = 2 * twiddle[k] * b[2 * k + 1];
        out[k] = b[2 * k] + rest;
        out[h - k] = b[2 * k] - rest;
    }
}

/* A lone line has no neighbour to pair with, so a real one takes a real FFT. */
void PASS(transform_line)(const pv_mesh *mesh, int how, const double *in, double *out, double *buffers)
{
    const pv_axis *axis = &mesh->axis[2];
    size_t n = axis->n, m = axis->m;
    double *restrict a = buffers, *restrict b = buffers + mesh->span;
    int back = how & PV_BACK;
    if (axis->mirror != PV_CYCLIC) {
        PASS(dense_line)(axis, how, in, out, a, b);
    } else if (how & PV_ODD) {
        a[0] = a[n / 2] = 0.0;
        for (size_t j = 1; 2 * j < n; j++) a[j] = in[j], a[n - j] = -in[j];
        axis->full.execute(axis->full.plan, a, b);
        out[0] = out[n / 2] = 0.0;
        for (size_t k = 1; 2 * k < n; k++) out[k] = -b[2 * k + 1];
    } else if (mesh->width == 2) {
        axis->full.execute(axis->full.plan, (double *)in, b);
        memcpy(out, b, (back ? 1 : n) * 2 * sizeof *b);
        for (size_t k = 1; back && k < n; k++) memcpy(out + 2 * k, b + 2 * (n - k), 2 * sizeof *b);
    } else if (axis->half.plan && !mesh->exact) {
        short_cosine_line(axis, in, out, a, b);
    } else if (axis->even) {
        memcpy(a, in, m * sizeof *a);
#pragma omp simd
        for (size_t j = m; j < n; j++) a[j] = in[n - j];
        axis->full.execute(axis->full.plan, a, b);
#pragma omp simd
        for (size_t k = 0; k < m; k++) out[k] = b[2 * k];
    } else {
        axis->full.execute(axis->full.plan, (double *)in, b);
        out[0] = b[0];
        out[n / 2] = b[n / 2 * 2];
#pragma omp simd
        for (size_t k = 1; k < (n + 1) / 2; k++) {
            out[k] = b[2 * k] - b[2 * k + 1];
            out[n - k] = b[2 * k] + b[2 * k + 1];
        }
    }
    for (size_t k = m * mesh->width; k < mesh->tile; k++) out[k] = 0.0;
}
