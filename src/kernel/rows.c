/* The pass over rows (planes in 3-D): back to grid values, the powers, and forward again. */
#include "rows.h"

typedef struct {
    const pv_mesh *mesh;
    const pv_rows *job;
} context;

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
        for (size_t k = m; k < n; k++) spare[k] = spare[n - axis[2].mirror - k];
    } else {
        for (size_t k = m; k < n; k++) memcpy(spare + 2 * k, spare + 2 * (n - axis[2].mirror - k), 2 * sizeof *spare);
    }
    for (int a = 0; a < pv_weight(&axis[0], i); a++)
        for (int b = 0; b < pv_weight(&axis[1], j); b++) {
            double *to = field_row(mesh, field, a ? pv_opposite(&axis[0], i) : i, b ? pv_opposite(&axis[1], j) : j);
            memcpy(to + shift * width, spare, (n - shift) * width * sizeof *to);
            memcpy(to, spare + (n - shift) * width, shift * width * sizeof *to);
        }
}

/* The weight of each value, in the tile of rows from (i, j) on. */
static void weigh(const pv_mesh *mesh, size_t i, size_t j, double *weight)
{
    const pv_axis *axis = mesh->axis;
    double rows[PV_LANES];
    for (size_t l = 0; l < PV_LANES; l++) {
        size_t r = l >> (mesh->width - 1);
        rows[l] = pv_point_weight(&axis[0], mesh->ndim == 2 ? i + r : i) * pv_point_weight(&axis[1], mesh->ndim == 2 ? 0 : j + r);
    }
    for (size_t k = 0; k < axis[2].m; k++)
        EACH_VECTOR(l) store(weight + k * PV_LANES + l, mesh->row_weight[k * PV_LANES] * load(rows + l));
}

static double merge_norm(double a, double b, double order)
{
    return isinf(order) ? (b > a ? b : a) : a + b;
}

static void line(const pv_mesh *mesh, const pv_rows *job, double sums[2])
{
    /* The column pass does the transforms of a 1-D grid: `work` holds grid values. */
    if (job->source) read_row(mesh, job, 0, 0, mesh->work);
    if (job->powers) PASS(powers)(job->powers, mesh->width, job->scale, mesh->work, mesh->tile, mesh->row_weight, sums);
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
    if (!job->source) PASS(transform)(mesh, axis, PV_BACK, tile, PV_LANES, tile, PV_LANES, buffers);
    if (job->order) {
        double part = PASS(power_sum)(tile, length, mesh->width, job->scale, job->order);
        sums[0] = merge_norm(sums[0], part, job->order);
        return;
    }
    if (job->powers && job->powers->count > 1) weigh(mesh, i, j, buffers);
    if (job->powers) PASS(powers)(job->powers, mesh->width, job->scale, tile, length, buffers, sums);
    if (!job->target) PASS(transform)(mesh, axis, 0, tile, PV_LANES, tile, PV_LANES, buffers);
    memset(tile + length, 0, (mesh->across * PV_LANES / mesh->width * PV_LANES - length) * sizeof *tile);
    if (job->target) turn(mesh, buffers, row, PV_LANES, count, tile, 0);
    else turn(mesh, rows, step, mesh->block, count, tile, 0);
    for (size_t r = 0; job->target && r < count; r++)
        write_row(mesh, job, flat ? i + r : i, flat ? j : j + r, buffers + r * row, tile);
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
        if (!job->source) middle_axis(mesh, PV_BACK, plane, scratch);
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
