#include "anderson.h"

#include <math.h>
#include <stdint.h>
#include <string.h>

static size_t sample_size(size_t size, int sampled)
{
    size_t part = (size > 32768 ? size / 16 : size > 8192 ? 2048 : size / 4) / PV_LANES * PV_LANES;
    return !sampled || size <= 128 ? size : part > 128 ? part : 128;
}

size_t pv_anderson_doubles(size_t size, int sampled)
{
    return (4 + 2 * PV_DEPTH) * (sample_size(size, sampled) + PV_LANES) + PV_DEPTH * (size / 2 + 5 * PV_LANES);
}

void pv_anderson_place(pv_anderson *a, size_t size, int sampled, double *memory)
{
    a->size = size;
    a->sample = sample_size(size, sampled);
    size_t step = a->sample + PV_LANES;
    a->chunks = (size_t *)memory;
    a->metric = memory += step;
    a->residual = memory += step;
    a->image = memory += step;
    for (int j = 0; j < 2 * PV_DEPTH; j++) a->changes[j] = memory += step;
    memory += step;
    for (int j = 0; j < PV_DEPTH; j++) a->blend.history[j] = (float *)(memory + j * (size / 2 + 5 * PV_LANES));
}

static double size_of(const double *chunk) { return fabs(chunk[0]) + fabs(chunk[1]); }

/* A histogram bin that grows with the size of 1/L in a chunk: eight to a factor of two. */
enum { BINS = 1024 };
static size_t bin(const double *chunk)
{
    double size = size_of(chunk);
    uint64_t bits;
    memcpy(&bits, &size, sizeof bits);
    int64_t index = (int64_t)(bits >> 49) - 1023 * 8 + BINS / 2;
    return index < 0 ? 0 : index >= BINS ? BINS - 1 : (size_t)index;
}

void pv_anderson_forget(pv_anderson *a)
{
    a->primed = a->carried = a->vacant = a->blend.count = 0;
    a->blend.newest = -1;
}

void pv_anderson_carry(pv_anderson *a) { a->carried = a->primed; }

void pv_anderson_begin(pv_anderson *a, const double *inverse)
{
    size_t wanted = a->sample / PV_LANES;
    pv_anderson_forget(a);
    a->blend.unit = 0.0;
    if (a->sample == a->size) {
        for (size_t c = 0; c < wanted; c++) a->chunks[c] = c * PV_LANES;
    } else {
        /* The slow errors lie in the modes that 1/L damps least. */
        uint32_t counts[BINS] = {0};
        size_t cut = 0, ties = wanted, taken = 0;
        for (size_t i = 0; i < a->size; i += PV_LANES) {
            size_t level = bin(inverse + i);
            __builtin_prefetch(inverse + i + 32 * PV_LANES);
            counts[level]++;
            cut = level > cut ? level : cut;
        }
        for (; counts[cut] < ties; cut--) ties -= counts[cut];
        for (size_t i = 0; taken < wanted; i += PV_LANES) {
            size_t level = bin(inverse + i);
            if (level == cut && ties) ties--;
            else if (level <= cut) continue;
            a->chunks[taken++] = i;
        }
    }
    /* In the inner product weighted by 1/L the step's Jacobian is symmetric. Single
     * precision is ample for a weight, and its square root is several times faster. */
    double top = 0.0;
    for (size_t c = 0; inverse && c < wanted; c++) top = size_of(inverse + a->chunks[c]) > top ? size_of(inverse + a->chunks[c]) : top;
    double per_top = top > 0 ? 1 / top : 1.0;
    for (size_t c = 0; c < wanted; c++)
        for (size_t l = 0, at = a->chunks[c]; l < PV_LANES; l++)
            a->metric[c * PV_LANES + l] = inverse ? sqrtf(fabsf((float)(per_top * inverse[at + l]))) : 1.0;
}

/* Solve gram * weight = right by Cholesky, leaving out differences that add nothing new.
 * The newest come first, so that the oldest are the ones left out. */
static void fit_weights(const pv_anderson *a, const double *right, double *weight)
{
    int count = a->blend.count, order[PV_DEPTH], kept = 0;
    double lower[PV_DEPTH][PV_DEPTH], z[PV_DEPTH];
    for (int age = 0; age < count; age++) {
        int j = (a->blend.newest - age + count) % count;
        double pivot = a->gram[j][j], value = right[j];
        weight[j] = 0.0;
        for (int i = 0; i < kept; i++) {
            double entry = a->gram[j][order[i]];
            for (int k = 0; k < i; k++) entry -= lower[kept][k] * lower[i][k];
            entry = lower[kept][i] = entry / lower[i][i];
            pivot -= entry * entry;
            value -= entry * z[i];
        }
        if (!(pivot > 1e-10 * a->gram[j][j])) continue;
        lower[kept][kept] = sqrt(pivot);
        z[kept] = value / lower[kept][kept];
        order[kept++] = j;
    }
    for (int i = kept - 1; i >= 0; i--) {
        for (int k = i + 1; k < kept; k++) z[i] -= lower[k][i] * z[k];
        weight[order[i]] = z[i] /= lower[i][i];
    }
}

void pv_anderson_fit(pv_anderson *a, double *state, double state_scale, const double *image,
                     double scale, const double *previous, int cautious)
{
    const pv_passes *passes = pv_for(a->size);
    pv_blend *b = &a->blend;
    b->state = state;
    b->image = image;
    b->previous = previous;
    b->previous_scale = b->scale;
    b->scale = scale;
    if (a->primed && !(a->vacant && b->count)) {
        b->newest = (b->newest + 1) % PV_DEPTH;
        b->count += b->count < PV_DEPTH;
    }
    int slot = a->primed ? b->newest : 0;
    passes->sample(b, state_scale, a->chunks, a->sample, a->metric, a->residual, a->image,
                   a->changes[slot], a->changes[PV_DEPTH + slot]);
    a->primed = 1;
    a->vacant = a->carried; /* a difference between two maps says nothing of either */
    a->carried = 0;
    if (a->vacant) memset(a->changes[slot], 0, a->sample * sizeof(double));
    if (!b->count) {
        passes->dots(a->image, &a->image, 1, a->sample, &b->unit);
        b->unit = b->unit > 0 && isfinite(b->unit) ? sqrt(b->unit) : 1.0;
        return;
    }

    double row[PV_DEPTH], right[PV_DEPTH];
    passes->dots(a->changes[slot], a->changes, b->count, a->sample, row);
    passes->dots(a->residual, a->changes, b->count, a->sample, right);
    for (int j = 0; j < b->count; j++) a->gram[slot][j] = a->gram[j][slot] = row[j];
    fit_weights(a, right, b->weight);
    if (!cautious) return;

    /* Near a fixed point that attracts the plain iteration, the way to it makes an acute
     * angle with the plain step. An obtuse one leads to a wave that it would leave. */
    double along;
    passes->dots(a->residual, &a->residual, 1, a->sample, &along);
    passes->dots(a->residual, a->changes + PV_DEPTH, b->count, a->sample, row);
    for (int j = 0; j < b->count; j++) along -= b->weight[j] * row[j];
    if (!(along > 0)) b->count = 0, b->newest = -1;
}

enum { SLICE = 8192 }; /* doubles in a task */

typedef struct {
    const pv_blend *blend;
    size_t size;
} context;

static void blend_task(const void *shared, size_t index, int thread)
{
    const context *c = shared;
    (void)thread;
    pv_for(c->size)->blend(c->blend, index * SLICE, (index + 1) * SLICE < c->size ? (index + 1) * SLICE : c->size);
}

void pv_blend_all(const pv_blend *blend, size_t size, int threads)
{
    context shared = {blend, size};
    pv_parallel(threads, (size + SLICE - 1) / SLICE, blend_task, &shared);
}
