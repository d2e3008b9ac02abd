/* What the passes over rows share. */
#ifndef PV_ROWS_H
#define PV_ROWS_H

#include "simd.h"

/* Rows are numbered as in `work`. In 2-D they run along axis 0, and in 3-D along axis 1. */
static inline double *field_row(const pv_mesh *mesh, const pv_field *field, size_t i, size_t j)
{
    const pv_axis *axis = mesh->axis;
    i = (i + field->shift[0]) % axis[0].n;
    j = (j + field->shift[1]) % axis[1].n;
    return field->data + (i * axis[1].n + j) * axis[2].n * field->width;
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

/* A program's pass over rows has a task for each tile of rows in 2-D, and each plane in 3-D. */
static inline size_t row_tasks(const pv_mesh *mesh)
{
    return mesh->ndim == 2 ? (mesh->axis[0].m + PV_LANES - 1) / PV_LANES : mesh->axis[0].m;
}

static inline size_t groups_in_task(const pv_mesh *mesh) { return (mesh->axis[1].m + PV_LANES - 1) / PV_LANES; }

/* One tile of rows: the first of them, their number, and its place in an array of grid values. */
typedef struct {
    size_t i, j, count, offset;
} group;

static inline group find_group(const pv_mesh *mesh, size_t task, size_t g)
{
    int flat = mesh->ndim == 2;
    size_t first = (flat ? task : g) * PV_LANES, left = mesh->axis[flat ? 0 : 1].m - first;
    size_t offset = (task * groups_in_task(mesh) + g) * mesh->across * PV_LANES * PV_LANES;
    return (group){flat ? first : task, flat ? 0 : first, left < PV_LANES ? left : PV_LANES, offset};
}

static inline void middle_axis(const pv_mesh *mesh, int how, double *plane, double *scratch)
{
    /* Fetch the plane in address order, which is faster than tile by tile. */
    for (size_t k = 0; how & PV_BACK && k < mesh->plane; k += PV_LANES) __builtin_prefetch(plane + k, 0, 2);
    for (size_t t = 0; t < mesh->across; t++) {
        double *tile = plane + t * PV_LANES;
        PASS(transform)(mesh, &mesh->axis[1], how, tile, mesh->pitch, tile, mesh->pitch, scratch);
    }
}

#endif
