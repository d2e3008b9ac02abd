/* Moving spectral arrays into tile order, and from one mesh to another. */
#include <stdlib.h>
#include <string.h>

#include "kernel.h"

typedef struct {
    const pv_mesh *mesh, *from;
    const pv_symbol *symbol;
    const double *in;
    double *out, scale;
    int invert;
} context;

static size_t symbol_index(const pv_symbol *symbol, const pv_mesh *mesh, int a, size_t k)
{
    ptrdiff_t wavenumber = pv_wavenumber(&mesh->axis[a], k);
    if (symbol->stored[a] == 1) return 0;
    if (mesh->axis[a].mirror == PV_REVERSED && symbol->stored[a] == symbol->n[a]) return k;
    if (wavenumber >= 0) return (size_t)wavenumber;
    return symbol->stored[a] < symbol->n[a] ? (size_t)-wavenumber : symbol->n[a] + wavenumber;
}

/* Where double `i` of a row of the mesh lies in a row of the symbol. */
static size_t symbol_column(const pv_symbol *symbol, const pv_mesh *mesh, size_t i)
{
    return symbol_index(symbol, mesh, 2, i >> (mesh->width - 1)) * symbol->width + (i & (symbol->width - 1));
}

static void pack_task(const void *shared, size_t index, int thread)
{
    const context *c = shared;
    const pv_mesh *mesh = c->mesh;
    const pv_symbol *symbol = c->symbol;
    size_t row = symbol->stored[2] * symbol->width, plane = symbol->stored[1] * row;
    size_t used = mesh->axis[2].m * mesh->width, size = mesh->tile;
    (void)thread;
    for (size_t t = index * pv_bundle(mesh); t < pv_bundle_end(mesh, index); t++) {
        double *restrict out = c->out + t * size;
        size_t first = t % mesh->across * PV_LANES, lanes = used - first < PV_LANES ? used - first : PV_LANES;
        if (mesh->ndim == 1) {
            size_t same = mesh->width == symbol->width && symbol->stored[2] > 1 ? (mesh->axis[2].n + 1) / 2 * mesh->width : 0;
            memcpy(out, symbol->data, same * sizeof *out);
            for (size_t i = same; i < used; i++) out[i] = symbol->data[symbol_column(symbol, mesh, i)];
            for (size_t i = 0; c->invert && i < used; i++) out[i] = 1 / out[i];
            memset(out + used, 0, (size - used) * sizeof *out);
            continue;
        }
        size_t column[PV_LANES];
        for (size_t l = 0; l < PV_LANES; l++) column[l] = symbol_column(symbol, mesh, first + (l < lanes ? l : 0));
        const double *base = symbol->data + symbol_index(symbol, mesh, 1, t / mesh->across) * row;
        for (size_t k = 0; k < mesh->axis[0].m; k++) {
            const double *values = base + symbol_index(symbol, mesh, 0, k) * plane;
            __builtin_prefetch(values + 8 * plane + column[PV_LANES - 1]);
            for (size_t l = 0; l < PV_LANES; l++) out[k * PV_LANES + l] = values[column[l]];
        }
        for (size_t i = 0; c->invert && i < size; i++) out[i] = 1 / out[i];
        for (size_t l = lanes; l < PV_LANES; l++)
            for (size_t i = l; i < size; i += PV_LANES) out[i] = 0.0;
    }
}

/* The symbol, or its reciprocal, on the modes of `mesh`, which may be coarser than its own.
 * On a complex mesh a real symbol stands beside both parts of each value. Padding is zero. */
void pv_pack(const pv_mesh *mesh, const pv_symbol *symbol, int invert, double *out)
{
    context shared = {.mesh = mesh, .symbol = symbol, .invert = invert, .out = out};
    pv_parallel(mesh->threads, pv_bundles(mesh), pack_task, &shared);
}

/* The entry of axis a in `from` with the wavenumber of entry k in `mesh`, or -1. */
static ptrdiff_t counterpart(const context *c, int a, size_t k)
{
    const pv_axis *to = &c->mesh->axis[a], *from = &c->from->axis[a];
    ptrdiff_t wavenumber = pv_wavenumber(to, k);
    if (k >= to->m) return -1;
    if (to->n == from->n) return (ptrdiff_t)k;
    if (to->mirror == PV_NO_MIRROR) return k < from->n ? (ptrdiff_t)k : -1;
    if (2 * (size_t)labs(wavenumber) >= (to->n < from->n ? to->n : from->n)) return -1;
    return wavenumber < 0 ? wavenumber + (ptrdiff_t)from->n : wavenumber;
}

static void resample_task(const void *shared, size_t index, int thread)
{
    const context *c = shared;
    const pv_mesh *mesh = c->mesh, *from = c->from;
    int width = mesh->width;
    (void)thread;
    for (size_t t = index * pv_bundle(mesh); t < pv_bundle_end(mesh, index); t++) {
        double *out = c->out + t * mesh->tile;
        ptrdiff_t j = counterpart(c, 1, t / mesh->across), column[PV_LANES];
        int any = 0;
        memset(out, 0, mesh->tile * sizeof *out);
        for (size_t i = 0; mesh->ndim == 1 && i < mesh->tile; i++) {
            ptrdiff_t k = counterpart(c, 2, i >> (width - 1));
            if (k >= 0) out[i] = c->scale * c->in[k * width + (i & (width - 1))];
        }
        if (mesh->ndim == 1 || j < 0) continue;
        for (size_t l = 0; l < PV_LANES; l++) {
            ptrdiff_t k = counterpart(c, 2, (t % mesh->across * PV_LANES + l) >> (width - 1));
            size_t i = k * width + (l & (width - 1));
            column[l] = k < 0 ? -1 : (ptrdiff_t)((j * from->across + i / PV_LANES) * from->tile + i % PV_LANES);
            any |= k >= 0;
        }
        for (size_t k = 0; any && k < mesh->axis[0].m; k++) {
            ptrdiff_t i = counterpart(c, 0, k);
            for (size_t l = 0; i >= 0 && l < PV_LANES; l++)
                if (column[l] >= 0) out[k * PV_LANES + l] = c->scale * c->in[column[l] + i * PV_LANES];
        }
    }
}

/* Cut or pad a spectrum. The meshes must agree in width and in which axes are even. It does not
 * serve unbounded axes, which share no modes. */
void pv_resample(const pv_mesh *from, const double *in, double scale, const pv_mesh *to, double *out)
{
    for (int a = 0; a < 3; a++) scale *= (double)to->axis[a].n / from->axis[a].n;
    context shared = {.mesh = to, .from = from, .in = in, .out = out, .scale = scale};
    pv_parallel(to->threads, pv_bundles(to), resample_task, &shared);
}

static void divide_task(const void *shared, size_t index, int thread)
{
    const context *c = shared;
    size_t size = c->mesh->tile, end = pv_bundle_end(c->mesh, index) * size;
    double *restrict out = c->out;
    const double *restrict inverse = c->in;
    (void)thread;
    for (size_t i = index * pv_bundle(c->mesh) * size; i < end; i++) {
        double quotient = out[i] / inverse[i];
        out[i] = inverse[i] != 0 ? quotient : 0.0;
    }
}

/* spectrum = L * spectrum, with the modes where L is infinite set to zero. */
void pv_divide(const pv_mesh *mesh, double *spectrum, const double *inverse)
{
    context shared = {.mesh = mesh, .in = inverse, .out = spectrum};
    pv_parallel(mesh->threads, pv_bundles(mesh), divide_task, &shared);
}
