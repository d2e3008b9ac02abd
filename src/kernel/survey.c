/* All that the checks need to know of an array, from one reading of it. */
#include "simd.h"

enum { PARTS = 32 };

typedef struct {
    const pv_field *field;
    const size_t *n;
    int mirror;
    size_t parts;
    pv_survey *found;
} context;

/* Pad the last vector of a row with copies of its first value. */
INLINE vec load_rest(const double *row, size_t k, size_t length, int width)
{
    vec v = splat(0);
    for (size_t l = 0; l < VW; l++) v[l] = row[k + l < length ? k + l : l & (width - 1)];
    return v;
}

/* Zero where a and b are equal to rounding, the same infinity, or both NaN. */
INLINE vec excess(vec a, vec b)
{
    vec gap = keep(a != b, magnitude(a - b) - 4e-15 * smaller(magnitude(a), magnitude(b)));
    return choose((a != a) ^ (b != b), splat(INFINITY), gap);
}

INLINE vec compare(const double *a, const double *b, size_t length, vec most)
{
    size_t k = 0;
    for (; k + VW <= length; k += VW) most = larger(excess(load(a + k), load(b + k)), most);
    for (; k < length; k++) most = larger(excess(splat(a[k]), splat(b[k])), most);
    return most;
}

/* Compare `count` values with themselves read backwards. */
INLINE vec compare_reversed(const double *row, size_t count, int width, vec most)
{
    size_t length = count * width, k = 0;
    for (; 2 * k < length && k + VW <= length; k += VW) {
        vec other = mirrored(load(row + length - VW - k));
        most = larger(excess(load(row + k), width == 2 ? swapped(other) : other), most);
    }
    for (; 2 * k < length; k++)
        most = larger(excess(splat(row[k]), splat(row[length - 1 - (k ^ (width - 1))])), most);
    return most;
}

INLINE double above(double a, double b) { return a > b ? a : b; }

/* Running extremes, lane by lane. Complex moduli stay squared until the end. */
typedef struct {
    vec least, most, smallest, squares, sum, gap[3];
} extremes;

/* Returns the row's largest modulus. */
INLINE double measure(const double *row, size_t length, int width, extremes *e)
{
    vec largest = splat(0), squares = splat(0), sum = splat(0);
    for (size_t k = 0; k < length; k += VW) {
        int whole = k + VW <= length;
        stream(row + k);
        vec v = whole ? load(row + k) : load_rest(row, k, length, width), square = v * v;
        vec size = width == 2 ? square + swapped(square) : magnitude(v);
        vec re = width == 2 ? choose(turned(splat(1)) > 0.0, v, swapped(v)) : v;
        e->least = smaller(re, e->least);
        e->most = larger(re, e->most);
        e->smallest = smaller(size, e->smallest);
        largest = larger(size, largest);
        for (size_t l = 0; !whole && l < VW; l++)
            if (k + l >= length) square[l] = re[l] = 0.0;
        squares += square;
        sum += re;
    }
    e->squares += squares;
    e->sum += sum;
    return highest(largest);
}

static void task(const void *shared, size_t part, int thread)
{
    const context *c = shared;
    const size_t *n = c->n, *centre = c->field->shift;
    int width = c->field->width;
    size_t between = c->mirror == PV_REVERSED; /* the mirror lies half a cell before the centre */
    size_t length = n[2] * width, across = (n[1] - between) / 2 + 1, groups = ((n[0] - between) / 2 + 1) * across;
    size_t pivot = (2 * centre[2] + n[2] - between) % n[2] + 1;
    const double *data = c->field->data;
    extremes e = {.least = splat(INFINITY), .most = splat(-INFINITY), .smallest = splat(INFINITY)};
    pv_survey s = {0};
    (void)thread;
    /* A row and its mirror images are read together, so that each comes from memory once. */
    for (size_t g = groups * part / c->parts; g < groups * (part + 1) / c->parts; g++) {
        size_t i[2] = {(centre[0] + g / across) % n[0], (centre[0] + n[0] - between - g / across) % n[0]};
        size_t j[2] = {(centre[1] + g % across) % n[1], (centre[1] + n[1] - between - g % across) % n[1]};
        for (int a = 0; a < 1 + (i[0] != i[1]); a++)
            for (int b = 0; b < 1 + (j[0] != j[1]); b++) {
                size_t index = i[a] * n[1] + j[b];
                const double *row = data + index * length;
                double top = width == 1 ? measure(row, length, 1, &e) : measure(row, length, 2, &e);
                double first = width == 1 ? fabs(row[0]) : row[0] * row[0] + row[1] * row[1];
                if (top > s.largest) s.largest = top, s.summit = index;
                s.edge = above((i[a] == 0 && n[0] > 1) || (j[b] == 0 && n[1] > 1) ? top : first, s.edge);
                if (c->mirror == PV_NO_MIRROR) continue;
                if (a) e.gap[0] = compare(row, data + (i[0] * n[1] + j[b]) * length, length, e.gap[0]);
                if (b) e.gap[1] = compare(row, data + (i[a] * n[1] + j[0]) * length, length, e.gap[1]);
                e.gap[2] = compare_reversed(row, pivot, width, e.gap[2]);
                e.gap[2] = compare_reversed(row + pivot * width, n[2] - pivot, width, e.gap[2]);
            }
    }
    s.least = -highest(-e.least);
    s.most = highest(e.most);
    s.smallest = -highest(-e.smallest);
    s.squares = total(e.squares);
    s.total = total(e.sum) / width;
    for (int a = 0; a < 3; a++) s.asymmetry[a] = highest(e.gap[a]);
    c->found[part] = s;
}

/* Unless there is no `mirror`, also compare the array with its reflections about field->shift. */
void PASS(survey)(const pv_field *field, const size_t n[3], int mirror, int threads, pv_survey *s)
{
    pv_survey found[PARTS];
    context shared = {field, n, mirror, n[0] * n[1] > 1 && n[0] * n[1] * n[2] > 65536 ? PARTS : 1, found};
    pv_parallel(threads, shared.parts, task, &shared);
    *s = found[0];
    for (size_t p = 1; p < shared.parts; p++) {
        if (found[p].largest > s->largest) s->largest = found[p].largest, s->summit = found[p].summit;
        s->least = fmin(s->least, found[p].least);
        s->most = fmax(s->most, found[p].most);
        s->smallest = fmin(s->smallest, found[p].smallest);
        s->edge = fmax(s->edge, found[p].edge);
        s->squares += found[p].squares;
        s->total += found[p].total;
        for (int a = 0; a < 3; a++) s->asymmetry[a] = fmax(s->asymmetry[a], found[p].asymmetry[a]);
    }
    s->undefined = isnan(s->squares);
    if (field->width == 2) {
        s->smallest = sqrt(s->smallest);
        s->largest = sqrt(s->largest);
        s->edge = sqrt(s->edge);
    }
}
