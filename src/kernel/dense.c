/* The transform of a radial or an unbounded axis: a product with a dense orthogonal matrix.
 *
 * A matrix is stored in panels of PV_LANES rows, each column by column, so that it is read in
 * order. The last panel is padded with zeros.
 */
#include "simd.h"

/* The rows of a panel that are summed at once. That makes eight sums, which keep two
 * multipliers with a latency of four busy, and fit in the registers. */
enum { ROWS = VW, SUMS = PV_LANES / VW };

/* out = matrix in, for a tile of m rows. It writes whole panels. */
static void tile_product(const double *matrix, size_t rows, size_t m, const double *restrict in, double *restrict out)
{
    for (size_t i = 0; i < rows; i += ROWS) {
        const double *column = matrix + i / PV_LANES * PV_LANES * m + i % PV_LANES;
        vec sum[ROWS][SUMS];
        for (size_t r = 0; r < ROWS; r++) EACH_VECTOR(l) sum[r][l / VW] = splat(0);
#pragma GCC unroll 4
        for (size_t j = 0; j < m; j++, column += PV_LANES) {
#pragma GCC unroll 8
            for (size_t r = 0; r < ROWS; r++) EACH_VECTOR(l) sum[r][l / VW] += column[r] * load(in + j * PV_LANES + l);
        }
#pragma GCC unroll 8
        for (size_t r = 0; r < ROWS; r++) EACH_VECTOR(l) store(out + (i + r) * PV_LANES + l, sum[r][l / VW]);
    }
}

/* The same for one line. Here the eight sums come from ROWS columns at a time. */
static void line_product(const double *matrix, size_t m, const double *restrict in, double *restrict out)
{
    for (size_t i = 0; i < m; i += PV_LANES) {
        const double *panel = matrix + i * m;
        vec sum[ROWS][SUMS];
        size_t j = 0;
        for (size_t r = 0; r < ROWS; r++) EACH_VECTOR(l) sum[r][l / VW] = splat(0);
        for (; j + ROWS <= m; j += ROWS)
#pragma GCC unroll 8
            for (size_t r = 0; r < ROWS; r++) EACH_VECTOR(l) sum[r][l / VW] += in[j + r] * load(panel + (j + r) * PV_LANES + l);
        for (; j < m; j++) EACH_VECTOR(l) sum[0][l / VW] += in[j] * load(panel + j * PV_LANES + l);
        for (size_t r = 1; r < ROWS; r++) EACH_VECTOR(l) sum[0][l / VW] += sum[r][l / VW];
        EACH_VECTOR(l) store(out + i + l, sum[0][l / VW]);
    }
}

/* The same for a symmetric matrix. A line waits on memory, so this reads only what lies below the
 * diagonal, and uses each entry twice. `in` must be padded with zeros. */
static void symmetric_product(const double *matrix, size_t m, const double *restrict in, double *restrict out)
{
    for (size_t i = 0; i < m; i += PV_LANES) {
        const double *panel = matrix + i * m;
        vec sum[2][SUMS], own[SUMS];
        EACH_VECTOR(l) sum[0][l / VW] = sum[1][l / VW] = splat(0), own[l / VW] = load(in + i + l);
        for (size_t j = 0; j < i; j += VW) {
            vec above[VW], total = load(out + j);
#pragma GCC unroll 8
            for (size_t r = 0; r < VW; r++)
                EACH_VECTOR(l) {
                    vec entries = load(panel + (j + r) * PV_LANES + l);
                    sum[r % 2][l / VW] += in[j + r] * entries;
                    above[r] = l ? above[r] + entries * own[l / VW] : entries * own[0];
                }
            transpose(above);
#pragma GCC unroll 8
            for (size_t r = 0; r < VW; r++) total += above[r];
            store(out + j, total);
        }
        for (size_t j = i; j < m && j < i + PV_LANES; j++)
            EACH_VECTOR(l) sum[0][l / VW] += in[j] * load(panel + j * PV_LANES + l);
        EACH_VECTOR(l) store(out + i + l, sum[0][l / VW] + sum[1][l / VW]);
    }
}

/* An entry is `lanes` doubles: PV_LANES in a tile, and 1 in a line.
 *
 * The even and the odd part each have a matrix. An unbounded axis that is not folded holds their
 * sum in its first half, and their difference in reverse order in its second. For the modes, that
 * is Hartley's transform. */
INLINE void dense(const pv_axis *axis, int how, size_t lanes, const double *in, size_t in_step,
                  double *out, size_t out_step, double *restrict a, double *restrict b)
{
    int back = how & PV_BACK, odd = !!(how & PV_ODD), both = !axis->even;
    size_t n = axis->n, m = both ? n / 2 : axis->m, second = (m + PV_LANES - 1) / PV_LANES * PV_LANES * lanes;
    const double *factor = axis->factor[back];
    for (size_t j = 0; j < m; j++) {
        const double *x = in + j * in_step, *image = in + (n - 1 - j) * in_step;
        double f = back ? 1.0 : factor[j];
#pragma omp simd
        for (size_t l = 0; l < lanes; l++) {
            a[j * lanes + l] = f * (both ? 0.5 * (x[l] + image[l]) : x[l]);
            if (both) a[second + j * lanes + l] = f * 0.5 * (x[l] - image[l]);
        }
    }
    if (lanes == 1 && axis->mirror == PV_NO_MIRROR) {
        memset(a + m, 0, (second - m) * sizeof *a);
        symmetric_product(axis->matrix[0][0], m, a, b);
    } else {
        for (int part = 0; part <= both; part++) {
            const double *matrix = axis->matrix[odd | part][back];
            if (lanes == 1) line_product(matrix, m, a + part * second, b + part * second);
            else tile_product(matrix, m, m, a + part * second, b + part * second);
        }
    }
    for (size_t j = 0; j < m; j++) {
        double *x = out + j * out_step, *image = out + (n - 1 - j) * out_step, f = back ? factor[j] : 1.0;
#pragma omp simd
        for (size_t l = 0; l < lanes; l++) {
            x[l] = f * (both ? b[j * lanes + l] + b[second + j * lanes + l] : b[j * lanes + l]);
            if (both) image[l] = f * (b[j * lanes + l] - b[second + j * lanes + l]);
        }
    }
}

void PASS(dense_tile)(const pv_axis *axis, int how, const double *in, size_t in_step, double *out,
                      size_t out_step, double *a, double *b)
{
    dense(axis, how, PV_LANES, in, in_step, out, out_step, a, b);
}

void PASS(dense_line)(const pv_axis *axis, int how, const double *in, double *out, double *a, double *b)
{
    dense(axis, how, 1, in, 1, out, 1, a, b);
}

/* out = lines matrix', for `count` lines of m values and a matrix of so many rows, in panels.
 * `scratch` holds two tiles: one of m rows, and one of the matrix's padded rows. */
void PASS(product)(const double *lines, size_t count, size_t m, const double *matrix, size_t rows,
                   double *out, double *scratch)
{
    double *tile = scratch, *result = scratch + m * PV_LANES;
    for (size_t first = 0; first < count; first += PV_LANES) {
        size_t lanes = count - first < PV_LANES ? count - first : PV_LANES;
        for (size_t j = 0; j < m; j++)
            for (size_t l = 0; l < PV_LANES; l++) tile[j * PV_LANES + l] = l < lanes ? lines[(first + l) * m + j] : 0.0;
        tile_product(matrix, rows, m, tile, result);
        for (size_t l = 0; l < lanes; l++)
            for (size_t i = 0; i < rows; i++) out[(first + l) * rows + i] = result[i * PV_LANES + l];
    }
}
