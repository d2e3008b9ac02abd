/* The interpreter. It runs each operation over a chunk of a tile, so that the cost of
 * choosing an operation is shared by hundreds of values that stay in L1. */
#include "functions.h"

/* Entry i is at data[i & mask]. A scalar's mask is zero. */
typedef struct {
    double *data;
    size_t mask;
} operand;

INLINE operand find(const pv_site *site, int32_t code, size_t begin)
{
    const pv_machine *machine = site->machine;
    size_t index = (size_t)code / 4, span = machine->mesh->span;
    switch (code % 4) {
    case PV_REGISTER: return (operand){site->tiles + machine->tiles * span + index * (PV_CHUNK + PV_LANES), SIZE_MAX};
    case PV_TILE: return (operand){site->tiles + index * span + begin, SIZE_MAX};
    case PV_ARRAY: return (operand){machine->arrays[index] + site->offset + begin, SIZE_MAX};
    default: return (operand){machine->scalars + index * PV_LANES, 0};
    }
}

static size_t opposite(const pv_mesh *mesh, int axes, int a, size_t k)
{
    return axes >> a & 1 && k < mesh->axis[a].n ? pv_opposite(&mesh->axis[a], k) : k;
}

static void mirror(const pv_site *site, const double *modes, int axes, size_t begin, size_t n, double *to)
{
    const pv_mesh *mesh = site->machine->mesh;
    size_t t = site->offset / mesh->tile, column[PV_LANES];
    if (mesh->ndim == 1) {
        /* A periodic axis's mode 0 stays in place, and so does the padding. Only an axis that is
         * not folded is mirrored. */
        size_t points = mesh->axis[2].n, cyclic = mesh->axis[2].mirror == PV_CYCLIC, first = cyclic && begin == 0;
        size_t last = points <= begin ? 0 : points - begin < n ? points - begin : n;
        const double *end = modes + (last ? points - begin - !cyclic : 0);
        if (first) to[0] = modes[0];
#pragma omp simd
        for (size_t i = first; i < last; i++) to[i] = *(end - i);
        for (size_t i = last; i < n; i++) to[i] = modes[begin + i];
        return;
    }
    for (size_t l = 0; l < PV_LANES; l++) {
        size_t j = opposite(mesh, axes, 1, t / mesh->across);
        size_t k = opposite(mesh, axes, 2, t % mesh->across * PV_LANES + l);
        column[l] = (j * mesh->across + k / PV_LANES) * mesh->tile + k % PV_LANES;
    }
    for (size_t i = 0; i < n; i += PV_LANES) {
        const double *row = modes + opposite(mesh, axes, 0, (begin + i) / PV_LANES) * PV_LANES;
        for (size_t l = 0; l < PV_LANES; l++) to[i + l] = row[column[l]];
    }
}

/* Each loop also fetches the next chunk of one array, so that memory works while it does. */
#define EACH_VALUE                                                                 \
    for (size_t i = 0; i < n && (__builtin_prefetch(ahead + i, 0, 2), 1); i += PV_LANES) \
        EACH_VECTOR(l)
#define AT(x) load(x.data + ((i + l) & x.mask))

/* Run a statement on the operands x and y. */
#define ANY(statement)                                    \
    EACH_VALUE {                                          \
        __attribute__((unused)) vec x = AT(a), y = AT(b); \
        statement;                                        \
    }

/* The same, with loops of their own for the operands that the commonest operations have. */
#define TUNED(statement)                                            \
    if (a.mask && b.mask) {                                         \
        EACH_VALUE {                                                \
            vec x = load(a.data + i + l), y = load(b.data + i + l); \
            statement;                                              \
        }                                                           \
    } else if (a.mask) {                                            \
        const vec y = load(b.data);                                 \
        EACH_VALUE {                                                \
            vec x = load(a.data + i + l);                           \
            statement;                                              \
        }                                                           \
    } else ANY(statement)

#define RESULT(expression) store(to.data + i + l, expression)
#define COMPUTE(name, loop, expression) case PV_##name: loop(RESULT(expression)) break;
#define FROM_LIBRARY(name)                                                    \
    case PV_##name:                                                           \
        for (size_t i = 0; i < n; i++) to.data[i] = name(a.data[i & a.mask]); \
        break;

/* The padding may hold anything, NaN too, so these three leave it out by its zero weight. */
INLINE void weighed(const pv_site *site, pv_instruction op, operand to, operand a, operand b,
                    const double *ahead, size_t begin, size_t n)
{
    const double *weight = site->weight + begin;
    int line = site->machine->mesh->ndim == 1;
    vec lanes[PV_LANES / VW], sum[PV_LANES / VW];
    EACH_VECTOR(l) lanes[l / VW] = load(site->lanes + l), sum[l / VW] = splat(0);
#define W load(weight + i + l)
    if (op.op == PV_store && line) {
        TUNED(RESULT(keep(W != 0.0, x * y)))
    } else if (op.op == PV_store) {
        TUNED(RESULT(keep(lanes[l / VW] != 0.0, x * y)))
    } else if (op.op == PV_top) {
        ANY(sum[l / VW] = larger(keep(W != 0.0, x), sum[l / VW]))
        EACH_VECTOR(l) site->sums[op.c] = fmax(site->sums[op.c], highest(keep(lanes[l / VW] != 0.0, sum[l / VW])));
    } else {
        if (line) TUNED(sum[l / VW] += W * keep(W != 0.0, x * y))
        else TUNED(sum[l / VW] += W * (x * y))
        vec all = splat(0);
        EACH_VECTOR(l) all += keep(lanes[l / VW] != 0.0, lanes[l / VW] * sum[l / VW]);
        site->sums[op.c] += total(all);
    }
}

INLINE void execute(const pv_site *site, pv_instruction op, size_t begin, size_t n)
{
    const operand to = find(site, op.to, begin), a = find(site, op.a, begin), b = find(site, op.b, begin);
    const operand c = op.op == PV_multiply_add || op.op == PV_where ? find(site, op.c, begin) : a;
    const double *ahead = op.ahead ? find(site, op.ahead, begin).data + n : site->weight;
    const vec one = splat(1);
    switch (op.op) {
    case PV_store:
    case PV_dot:
    case PV_top: weighed(site, op, to, a, b, ahead, begin, n); break;
    case PV_mirror: mirror(site, site->machine->arrays[op.a / 4], op.c, begin, n, to.data); break;
    case PV_atan2:
        for (size_t i = 0; i < n; i++) to.data[i] = atan2(a.data[i & a.mask], b.data[i & b.mask]);
        break;
    COMPUTE(add, TUNED, x + y)
    COMPUTE(subtract, TUNED, x - y)
    COMPUTE(multiply, TUNED, x * y)
    COMPUTE(multiply_add, TUNED, x * y + AT(c))
    COMPUTE(maximum, TUNED, choose((x > y) | (x != x), x, y))
    COMPUTE(minimum, ANY, choose((x < y) | (x != x), x, y))
    COMPUTE(copy, ANY, x)
    COMPUTE(divide, ANY, x / y)
    COMPUTE(absolute, ANY, magnitude(x))
    COMPUTE(sqrt, ANY, vector_sqrt(x))
    COMPUTE(power, ANY, vector_power(x, y))
    COMPUTE(exp, ANY, vector_exp(x))
    COMPUTE(expm1, ANY, vector_expm1(x))
    COMPUTE(log, ANY, vector_log(x))
    COMPUTE(log1p, ANY, vector_log1p(x))
    COMPUTE(sin, ANY, vector_sin(x, 0))
    COMPUTE(cos, ANY, vector_sin(x, 1))
    COMPUTE(sinh, ANY, vector_sinh(x))
    COMPUTE(cosh, ANY, vector_cosh(x))
    COMPUTE(tanh, ANY, vector_tanh(x))
    COMPUTE(sign, ANY, choose(magnitude(x) > 0.0, signed_like(one, x), x))
    COMPUTE(finite, ANY, keep(magnitude(x) < INFINITY, x))
    COMPUTE(less, ANY, keep(x < y, one))
    COMPUTE(equal, ANY, keep(x == y, one))
    COMPUTE(where, ANY, choose(x != 0.0, y, AT(c)))
    PV_LIBRARY_FUNCTIONS(FROM_LIBRARY)
    }
}

void PASS(interpret)(const pv_site *site, const pv_instruction *code, size_t count)
{
    size_t chunks = (site->length + PV_CHUNK - 1) / PV_CHUNK;
    size_t chunk = (site->length / PV_LANES + chunks - 1) / chunks * PV_LANES;
    for (size_t begin = 0; begin < site->length; begin += chunk)
        for (size_t i = 0; i < count; i++)
            execute(site, code[i], begin, site->length - begin < chunk ? site->length - begin : chunk);
}
