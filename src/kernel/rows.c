/* The pass over rows (planes in 3-D): back to grid values, the powers, and forward again. */
#include "simd.h"

enum { CHUNK = 256 }; /* doubles of each coefficient array that are gathered at a time */

typedef struct {
    const pv_mesh *mesh;
    const pv_rows *job;
} context;

/* Rows are numbered as in `work`. In 2-D they run along axis 0, and in 3-D along axis 1. */
static double *field_row(const pv_mesh *mesh, const pv_field *field, size_t i, size_t j)
{
    const pv_axis *axis = mesh->axis;
    i = (i + field->shift[0]) % axis[0].n;
    j = (j + field->shift[1]) % axis[1].n;
    return field->data + (i * axis[1].n + j) * axis[2].n * field->width;
}

static void copy_values(double *restrict to, int to_width, const double *restrict from,
                        int from_width, size_t count, double scale)
{
    if (to_width == from_width) {
        for (size_t k = 0; k < count * to_width; k++) to[k] = scale * from[k];
        return;
    }
    for (size_t k = 0; k < count; k++) {
        to[k * to_width] = scale * from[k * from_width];
        if (to_width == 2) to[2 * k + 1] = 0.0;
    }
}

static void read_row(const pv_mesh *mesh, const pv_rows *job, size_t i, size_t j, double *row)
{
    const pv_field *field = job->source;
    const double *from = field_row(mesh, field, i, j);
    size_t m = mesh->axis[2].m, shift = field->shift[2], head = mesh->axis[2].n - shift;
    int width = mesh->width;
    head = head < m ? head : m;
    copy_values(row, width, from + shift * field->width, field->width, head, job->scale);
    copy_values(row + head * width, width, from, field->width, m - head, job->scale);
    for (size_t k = m * width; k < mesh->across * PV_LANES; k++) row[k] = 0.0;
}

/* Write a row, and its mirror images along the even axes. */
static void write_row(const pv_mesh *mesh, const pv_rows *job, size_t i, size_t j,
                      const double *restrict row, double *restrict spare)
{
    const pv_field *field = job->target;
    const pv_axis *axis = mesh->axis;
    size_t n = axis[2].n, m = axis[2].m, shift = field->shift[2], width = field->width;
    copy_values(spare, width, row, mesh->width, m, job->scale);
    if (width == 1) {
#pragma omp simd
        for (size_t k = m; k < n; k++) spare[k] = spare[n - k];
    } else {
        for (size_t k = m; k < n; k++) memcpy(spare + 2 * k, spare + 2 * (n - k), 2 * sizeof *spare);
    }
    for (int a = 0; a < pv_weight(&axis[0], i); a++)
        for (int b = 0; b < pv_weight(&axis[1], j); b++) {
            double *to = field_row(mesh, field, a ? axis[0].n - i : i, b ? axis[1].n - j : j);
            memcpy(to + shift * width, spare, (n - shift) * width * sizeof *to);
            memcpy(to, spare + (n - shift) * width, shift * width * sizeof *to);
        }
}

/* Turn `count` rows into a tile whose lanes are the rows (`into`), or the reverse. Rows lie
 * `step` doubles apart, and each run of PV_LANES in a row `block` doubles after the last. */
INLINE void turn(const pv_mesh *mesh, double *rows, size_t step, size_t block, size_t count,
                 double *tile, int into)
{
    size_t length = mesh->across * PV_LANES;
    int width = mesh->width;
    for (size_t k = 0; k < length; k += VW) {
        double *at = rows + k / PV_LANES * block + k % PV_LANES;
        for (size_t r = k % PV_LANES; into && block > PV_LANES && r < k % PV_LANES + VW; r++)
            __builtin_prefetch(at + 3 * block + r * step);
        for (size_t r = 0; width == 2 && r < PV_LANES / 2; r++) {
            double *lane = tile + k / 2 * PV_LANES + 2 * r;
            if (into) put(lane, PV_LANES, r < count ? load(at + r * step) : splat(0));
            else if (r < count) store(at + r * step, get(lane, PV_LANES));
        }
        if (width == 2) continue;
        EACH_VECTOR(l) {
            vec v[VW];
#pragma GCC unroll 8
            for (size_t r = 0; r < VW; r++)
                v[r] = !into ? load(tile + (k + r) * PV_LANES + l)
                       : l + r < count ? load(at + (l + r) * step) : splat(0);
            transpose(v);
#pragma GCC unroll 8
            for (size_t r = 0; r < VW; r++) {
                if (into) store(tile + (k + r) * PV_LANES + l, v[r]);
                else if (l + r < count) store(at + (l + r) * step, v[r]);
            }
        }
    }
}

/* Apply the powers to a tile of `count` rows, from row `first` of the grid on. */
static void apply_powers(const pv_mesh *mesh, const pv_rows *job, size_t first, size_t count,
                         double *values, const double *weight, size_t length, double sums[2])
{
    const pv_powers *powers = job->powers;
    const double *fields[PV_TERMS] = {0};
    double gathered[PV_TERMS][CHUNK];
    size_t n = mesh->axis[2].n, chunk = length;
    int shift = mesh->width - 1, line = mesh->ndim == 1;
    for (int t = 0; t < powers->count; t++)
        if (powers->term[t].field) fields[t] = gathered[t], chunk = CHUNK;
    for (size_t begin = 0; begin < length; begin += chunk) {
        size_t size = length - begin < chunk ? length - begin : chunk;
        for (int t = 0; t < powers->count; t++)
            for (size_t i = 0; fields[t] && i < size; i++) {
                size_t k = line ? (begin + i) >> shift : (begin + i) / PV_LANES;
                size_t r = line ? 0 : (i % PV_LANES) >> shift;
                gathered[t][i] = r < count && k < n ? powers->term[t].field[(first + r) * n + k] : 0.0;
            }
        PASS(powers)(powers, mesh->width, job->scale, values + begin, size, fields, weight + begin, sums);
    }
}

/* The grid points that each value stands for, in the tile of rows from (i, j) on. */
static void weigh(const pv_mesh *mesh, size_t i, size_t j, double *weight)
{
    const pv_axis *axis = mesh->axis;
    double rows[PV_LANES];
    for (size_t l = 0; l < PV_LANES; l++) {
        size_t r = l >> (mesh->width - 1);
        rows[l] = mesh->ndim == 2 ? pv_weight(&axis[0], i + r) : pv_weight(&axis[0], i) * pv_weight(&axis[1], j + r);
    }
    for (size_t k = 0; k < axis[2].m; k++)
        EACH_VECTOR(l) store(weight + k * PV_LANES + l, pv_weight(&axis[2], k) * load(rows + l));
}

static double merge_norm(double a, double b, double order)
{
    return isinf(order) ? (b > a ? b : a) : a + b;
}

static void line(const pv_mesh *mesh, const pv_rows *job, double sums[2])
{
    /* The column pass does the transforms of a 1-D grid: `work` holds grid values. */
    if (job->source) read_row(mesh, job, 0, 0, mesh->work);
    if (job->powers) apply_powers(mesh, job, 0, 1, mesh->work, mesh->weight, mesh->tile, sums);
    if (job->order) sums[0] = PASS(power_sum)(mesh->work, mesh->tile, mesh->width, job->scale, job->order);
    if (job->target) write_row(mesh, job, 0, 0, mesh->work, mesh->scratch);
}

/* Up to one tile of rows, the first of them at (i, j). */
static void row_group(const pv_mesh *mesh, const pv_rows *job, size_t i, size_t j, size_t count,
                      double *scratch, double sums[2])
{
    const pv_axis *axis = &mesh->axis[2];
    int flat = mesh->ndim == 2;
    size_t step = flat ? mesh->plane : mesh->pitch, length = axis->m * PV_LANES;
    size_t row = mesh->across * PV_LANES;
    double *rows = mesh->work + i * mesh->plane + j * mesh->pitch;
    double *tile = scratch, *buffers = scratch + mesh->span;

    for (size_t r = 0; job->source && r < count; r++)
        read_row(mesh, job, flat ? i + r : i, flat ? j : j + r, buffers + r * row);
    if (job->source) turn(mesh, buffers, row, PV_LANES, count, tile, 1);
    else turn(mesh, rows, step, mesh->block, count, tile, 1);
    if (!job->source) PASS(transform)(mesh, axis, 1, tile, PV_LANES, tile, PV_LANES, buffers);
    if (job->order) {
        double part = PASS(power_sum)(tile, length, mesh->width, job->scale, job->order);
        sums[0] = merge_norm(sums[0], part, job->order);
        return;
    }
    if (job->powers && job->powers->count > 1) weigh(mesh, i, j, buffers);
    if (job->powers) apply_powers(mesh, job, i * mesh->axis[1].n + j, count, tile, buffers, length, sums);
    if (!job->target) PASS(transform)(mesh, axis, 0, tile, PV_LANES, tile, PV_LANES, buffers);
    memset(tile + length, 0, (mesh->across * PV_LANES / mesh->width * PV_LANES - length) * sizeof *tile);
    if (job->target) turn(mesh, buffers, row, PV_LANES, count, tile, 0);
    else turn(mesh, rows, step, mesh->block, count, tile, 0);
    for (size_t r = 0; job->target && r < count; r++)
        write_row(mesh, job, flat ? i + r : i, flat ? j : j + r, buffers + r * row, tile);
}

static void middle_axis(const pv_mesh *mesh, int back, double *plane, double *scratch)
{
    for (size_t t = 0; t < mesh->across; t++) {
        double *tile = plane + t * PV_LANES;
        PASS(transform)(mesh, &mesh->axis[1], back, tile, mesh->pitch, tile, mesh->pitch, scratch);
    }
}

static void task(const void *shared, size_t index, int thread)
{
    const pv_mesh *mesh = ((const context *)shared)->mesh;
    const pv_rows *job = ((const context *)shared)->job;
    double *scratch = mesh->scratch + 3 * mesh->span * thread, *sums = mesh->partial + index * PV_PARTIAL;
    size_t group = PV_LANES / mesh->width;
    sums[0] = sums[1] = 0.0;
    if (mesh->ndim == 1) {
        line(mesh, job, sums);
    } else if (mesh->ndim == 2) {
        size_t left = mesh->axis[0].m - index * group;
        row_group(mesh, job, index * group, 0, left < group ? left : group, scratch, sums);
    } else {
        double *plane = mesh->work + index * mesh->plane;
        size_t m = mesh->axis[1].m;
        if (!job->source) {
            /* Fetch the plane in address order, which is faster than tile by tile. */
            for (size_t k = 0; k < mesh->plane; k += PV_LANES) __builtin_prefetch(plane + k, 0, 2);
            middle_axis(mesh, 1, plane, scratch);
        }
        for (size_t j = 0; j < m; j += group)
            row_group(mesh, job, index, j, m - j < group ? m - j : group, scratch, sums);
        if (!job->target && !job->order) middle_axis(mesh, 0, plane, scratch);
    }
}

void PASS(rows)(const pv_mesh *mesh, const pv_rows *job, double sums[2])
{
    context shared = {mesh, job};
    size_t group = mesh->ndim == 2 ? PV_LANES / mesh->width : 1;
    size_t count = (mesh->axis[0].m + group - 1) / group;
    pv_parallel(mesh->threads, count, task, &shared);
    sums[0] = sums[1] = 0.0;
    for (size_t i = 0; i < count; i++) {
        sums[0] = merge_norm(sums[0], mesh->partial[i * PV_PARTIAL], job->order);
        sums[1] += mesh->partial[i * PV_PARTIAL + 1];
    }
    if (job->order && !isinf(job->order)) sums[0] = pow(sums[0], 1 / job->order);
}
