/* The passes over tiles of columns: the last transform, and all that is done to the modes. */
#include <stdlib.h>

#include "simd.h"

typedef struct {
    const pv_mesh *mesh;
    const pv_balance *balance;
    const pv_blend *blend;
    const double *spectrum, *filter;
    double *out;
} context;

static void tile_forward(const pv_mesh *mesh, size_t t, double *out, double *buffers)
{
    if (mesh->ndim == 1) PASS(transform_line)(mesh, 0, mesh->work, out, buffers);
    else PASS(transform)(mesh, &mesh->axis[0], 0, mesh->work + pv_corner(mesh, t), mesh->plane, out, PV_LANES, buffers);
}

static void tile_backward(const pv_mesh *mesh, size_t t, const double *in, double *buffers)
{
    if (mesh->ndim == 1) PASS(transform_line)(mesh, PV_BACK, in, mesh->work, buffers);
    else PASS(transform)(mesh, &mesh->axis[0], PV_BACK, in, PV_LANES, mesh->work + pv_corner(mesh, t), mesh->plane, buffers);
}

/* image = multiplier * tile, but zero where L is infinite; tile = image * inverse. */
INLINE void balance_tile(const pv_mesh *mesh, const pv_balance *job, size_t t, int streaming,
                         int weighted, double *tile, double sums[4])
{
    size_t size = mesh->tile, at = t * size;
    const double *state = job->state + at, *inverse = job->inverse + at, *weight = mesh->weight;
    const double *multiplier = job->multiplier ? job->multiplier + at : NULL;
    double *image = job->image + at, scale = job->scale;
    vec sum[PV_LANES / VW][4];
    memset(sum, 0, sizeof sum);
    for (size_t i = 0; i < size; i += PV_LANES) {
        if (streaming) stream(state + i), stream(inverse + i), stream(image + i);
        EACH_VECTOR(l) {
            vec w = weighted ? load(weight + i + l) : splat(1);
            vec linv = load(inverse + i + l), lu = scale * load(state + i + l);
            vec n = keep(linv != 0.0, load(tile + i + l));
            if (multiplier) n *= load(multiplier + i + l);
            vec u = w * (lu * linv), residual = lu - n;
            sum[l / VW][0] += lu * u;
            sum[l / VW][1] += n * u;
            sum[l / VW][2] += w * residual * residual;
            sum[l / VW][3] += w * n * n;
            store(image + i + l, n);
            store(tile + i + l, n * linv);
        }
    }
    EACH_VECTOR(l) {
        vec w = splat(0);
        for (int lane = 0; lane < VW; lane++) w[lane] = mesh->ndim == 1 ? 1.0 : pv_lane_weight(mesh, t, l + lane);
        for (int s = 0; s < 4; s++) sums[s] += total(w * sum[l / VW][s]);
    }
}

static void balance_task(const void *shared, size_t index, int thread)
{
    const context *c = shared;
    const pv_mesh *mesh = c->mesh;
    double *buffers = mesh->scratch + (3 * thread + 1) * mesh->span, sums[4] = {0};
    /* A line is transformed in place, so that its arrays have a chance to stay in L1. */
    double *tile = mesh->ndim == 1 ? mesh->work : buffers - mesh->span;
    int line = mesh->ndim == 1, weighted = mesh->axis[line ? 2 : 0].even;
    for (size_t t = index * pv_bundle(mesh); t < pv_bundle_end(mesh, index); t++) {
        tile_forward(mesh, t, tile, buffers);
        if (line && weighted) balance_tile(mesh, c->balance, t, 0, 1, tile, sums);
        else if (line) balance_tile(mesh, c->balance, t, 0, 0, tile, sums);
        else if (weighted) balance_tile(mesh, c->balance, t, 1, 1, tile, sums);
        else balance_tile(mesh, c->balance, t, 1, 0, tile, sums);
        if (c->balance->ahead) tile_backward(mesh, t, tile, buffers);
    }
    memcpy(mesh->partial + index * PV_PARTIAL, sums, sizeof sums);
}

void PASS(balance)(const pv_mesh *mesh, const pv_balance *job, double sums[4])
{
    context shared = {.mesh = mesh, .balance = job};
    size_t count = pv_bundles(mesh);
    pv_parallel(mesh->threads, count, balance_task, &shared);
    memset(sums, 0, 4 * sizeof *sums);
    for (size_t i = 0; i < count; i++) /* a fixed order: the same sum on any number of threads */
        for (int s = 0; s < 4; s++) sums[s] += mesh->partial[i * PV_PARTIAL + s];
}

static void forward_task(const void *shared, size_t index, int thread)
{
    const context *c = shared;
    const pv_mesh *mesh = c->mesh;
    for (size_t t = index * pv_bundle(mesh); t < pv_bundle_end(mesh, index); t++)
        tile_forward(mesh, t, c->out + t * mesh->tile, mesh->scratch + 3 * mesh->span * thread);
}

void PASS(forward)(const pv_mesh *mesh, double *spectrum)
{
    context shared = {.mesh = mesh, .out = spectrum};
    pv_parallel(mesh->threads, pv_bundles(mesh), forward_task, &shared);
}

static void backward_task(const void *shared, size_t index, int thread)
{
    const context *c = shared;
    const pv_mesh *mesh = c->mesh;
    size_t size = mesh->tile;
    double *restrict tile = mesh->scratch + 3 * mesh->span * thread;
    for (size_t t = index * pv_bundle(mesh); t < pv_bundle_end(mesh, index); t++) {
        if (c->blend) PASS(blend)(c->blend, t * size, (t + 1) * size);
        const double *modes = c->spectrum + t * size;
        if (c->filter) {
            const double *filter = c->filter + t * size;
            for (size_t i = 0; i < size; i += PV_LANES) {
                stream(filter + i);
                EACH_VECTOR(l) store(tile + i + l, load(modes + i + l) * load(filter + i + l));
            }
        } else {
            memcpy(tile, modes, size * sizeof *tile);
        }
        tile_backward(mesh, t, tile, tile + mesh->span);
    }
}

void PASS(backward)(const pv_mesh *mesh, const double *spectrum, const double *filter, const pv_blend *blend)
{
    context shared = {.mesh = mesh, .blend = blend, .spectrum = spectrum, .filter = filter};
    pv_parallel(mesh->threads, pv_bundles(mesh), backward_task, &shared);
}

/* The tail of an axis is the highest eighth of its wavenumbers, and at least its last two. */
static int in_tail(const pv_axis *axis, size_t k)
{
    size_t top = axis->mirror == PV_NO_MIRROR ? axis->n - 1 : (axis->n - axis->mirror) / 2;
    size_t band = top / 8 > 1 ? top / 8 : 1;
    return k < axis->m && axis->n > 3 && (size_t)labs(pv_wavenumber(axis, k)) + band >= top;
}

static void tails_task(const void *shared, size_t index, int thread)
{
    const context *c = shared;
    const pv_mesh *mesh = c->mesh;
    double top[4] = {0}; /* in the tail of each axis, and anywhere */
    (void)thread;
    for (size_t t = index * pv_bundle(mesh); t < pv_bundle_end(mesh, index); t++) {
        const double *modes = c->spectrum + t * mesh->tile, *filter = c->filter ? c->filter + t * mesh->tile : NULL;
        EACH_VECTOR(l) {
            vec all = splat(0), far = splat(0);
            for (size_t i = l; i < mesh->tile; i += PV_LANES) {
                vec size = magnitude(filter ? load(modes + i) * load(filter + i) : load(modes + i));
                all = larger(size, all);
                if (mesh->ndim > 1) {
                    if (in_tail(&mesh->axis[0], i / PV_LANES)) far = larger(size, far);
                } else if (in_tail(&mesh->axis[2], i >> (mesh->width - 1)) ||
                           in_tail(&mesh->axis[2], (i + VW - 1) >> (mesh->width - 1)) || mesh->axis[2].n < 128) {
                    for (size_t lane = 0; lane < VW; lane++)
                        if (in_tail(&mesh->axis[2], (i + lane) >> (mesh->width - 1)) && size[lane] > top[2])
                            top[2] = size[lane];
                }
            }
            top[3] = fmax(top[3], highest(all));
            if (mesh->ndim == 1) continue;
            top[0] = fmax(top[0], highest(far));
            if (in_tail(&mesh->axis[1], t / mesh->across)) top[1] = fmax(top[1], highest(all));
            for (size_t lane = 0; lane < VW; lane++)
                if (in_tail(&mesh->axis[2], (t % mesh->across * PV_LANES + l + lane) >> (mesh->width - 1)))
                    top[2] = fmax(top[2], all[lane]);
        }
    }
    memcpy(mesh->partial + index * PV_PARTIAL, top, sizeof top);
}

/* For each axis, the largest coefficient in its tail over the largest of all; then the latter. */
void PASS(tails)(const pv_mesh *mesh, const double *spectrum, const double *filter, double tail[4])
{
    context shared = {.mesh = mesh, .spectrum = spectrum, .filter = filter};
    size_t count = pv_bundles(mesh);
    double top[4] = {0};
    pv_parallel(mesh->threads, count, tails_task, &shared);
    for (size_t i = 0; i < count; i++)
        for (int a = 0; a < 4; a++) top[a] = fmax(top[a], mesh->partial[i * PV_PARTIAL + a]);
    for (int a = 0; a < 3; a++) tail[a] = top[3] > 0 ? top[a] / top[3] : 0.0;
    tail[3] = top[3];
}
