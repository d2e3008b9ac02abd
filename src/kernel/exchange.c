/* Grid values between a NumPy array and a program's tiles of rows. */
#include "rows.h"

typedef struct {
    const pv_mesh *mesh;
    const pv_field *field;
    int part, odd, write;
    double *values;
} context;

static void copy(double *restrict to, size_t to_step, const double *restrict from, size_t from_step,
                 size_t count, double sign)
{
    if (to_step == 1 && from_step == 1)
        for (size_t k = 0; k < count; k++) to[k] = sign * from[k];
    else
        for (size_t k = 0; k < count; k++) to[k * to_step] = sign * from[k * from_step];
}

/* An odd field is zero at the points that are their own mirror images. */
static int vanishes(const context *c, int a, size_t k)
{
    return c->odd >> a & 1 && pv_weight(&c->mesh->axis[a], k) == 1;
}

static void read_row(const context *c, size_t i, size_t j, double *row)
{
    const pv_axis *axis = &c->mesh->axis[2];
    const double *from = field_row(c->mesh, c->field, i, j) + c->part;
    size_t width = c->field->width, shift = c->field->shift[2];
    size_t used = c->part >= c->field->width || vanishes(c, 0, i) || vanishes(c, 1, j) ? 0 : axis->m;
    size_t head = axis->n - shift < used ? axis->n - shift : used;
    copy(row, 1, from + shift * width, width, head, 1.0);
    copy(row + head, 1, from, width, used - head, 1.0);
    for (size_t k = used; k < c->mesh->across * PV_LANES; k++) row[k] = 0.0;
    if (vanishes(c, 2, 0)) row[0] = 0.0;
    if (vanishes(c, 2, axis->m - 1)) row[axis->m - 1] = 0.0;
}

/* Write a row, and its mirror images along the folded axes. */
static void write_row(const context *c, size_t i, size_t j, const double *restrict row, double *restrict whole)
{
    const pv_axis *axis = c->mesh->axis;
    size_t n = axis[2].n, m = axis[2].m, shift = c->field->shift[2], width = c->field->width;
    double last = c->odd & 4 ? -1.0 : 1.0;
    memcpy(whole, row, m * sizeof *row);
    for (size_t k = m; k < n; k++) whole[k] = last * row[n - axis[2].mirror - k];
    for (int a = 0; a < pv_weight(&axis[0], i); a++)
        for (int b = 0; b < pv_weight(&axis[1], j); b++) {
            double *to = field_row(c->mesh, c->field, a ? pv_opposite(&axis[0], i) : i, b ? pv_opposite(&axis[1], j) : j) + c->part;
            double sign = ((a & c->odd) ^ (b & c->odd >> 1)) & 1 ? -1.0 : 1.0;
            copy(to + shift * width, width, whole, 1, n - shift, sign);
            copy(to, width, whole + n - shift, 1, shift, sign);
        }
}

static void task(const void *shared, size_t index, int thread)
{
    const context *c = shared;
    const pv_mesh *mesh = c->mesh;
    double *spare = mesh->scratch + 3 * mesh->span * thread, *buffer = spare + mesh->span;
    size_t pitch = mesh->across * PV_LANES, flat = mesh->ndim == 2;
    if (mesh->ndim == 1) {
        if (c->write) write_row(c, 0, 0, c->values, spare);
        else read_row(c, 0, 0, c->values);
        return;
    }
    for (size_t g = 0; g < groups_in_task(mesh); g++) {
        group rows = find_group(mesh, index, g);
        if (c->write) turn(mesh, buffer, pitch, PV_LANES, rows.count, c->values + rows.offset, 0);
        for (size_t r = 0; r < rows.count; r++) {
            size_t i = rows.i + (flat ? r : 0), j = rows.j + (flat ? 0 : r);
            if (c->write) write_row(c, i, j, buffer + r * pitch, spare);
            else read_row(c, i, j, buffer + r * pitch);
        }
        if (!c->write) turn(mesh, buffer, pitch, PV_LANES, rows.count, c->values + rows.offset, 1);
    }
}

void PASS(exchange)(const pv_mesh *mesh, const pv_field *field, int part, int odd, double *values, int write)
{
    context shared = {mesh, field, part, odd, write, values};
    pv_parallel(mesh->threads, row_tasks(mesh), task, &shared);
}
