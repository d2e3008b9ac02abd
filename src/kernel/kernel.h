/* The data that the passes work on, and the table through which they are called.
 *
 * A periodic axis is transformed by a complex FFT of four lines at once. A real field has no
 * complex layout: two neighbouring real lines travel as one complex line, and each axis
 * uses a real transform that is its own inverse (Hartley, or cosine or sine on a folded axis).
 * These diagonalise any symbol that is even along each axis. Under other symbols the step for
 * powers runs as complex, and a program (program.h) also reads the modes at -k.
 * A radial or an unbounded axis has a dense real matrix instead (dense.c), and a width of 1.
 */
#ifndef PV_KERNEL_H
#define PV_KERNEL_H

#include <stddef.h>

enum {
    PV_LANES = 8,    /* doubles side by side in a tile: one cache line */
    PV_TERMS = 8,    /* most terms in a fused sum of powers */
    PV_DEPTH = 5,    /* differences that Anderson mixing keeps */
    PV_PARTIAL = 16, /* doubles that a task may leave for a reduction */
};

typedef void (*pv_execute)(void *plan, void *in, void *out);

/* A forward FFTW plan. Its input is a tile. Its output's lines lie `gap` doubles apart, or
 * form a tile if that is 0. */
typedef struct {
    pv_execute execute;
    void *plan;
    size_t gap;
} pv_plan;

/* Where an axis holds -x and -k: at entry -j, at entry n - 1 - j, or nowhere, since it is radial. */
enum { PV_CYCLIC, PV_REVERSED, PV_NO_MIRROR };

typedef struct {
    size_t n, m;           /* points, and points kept: those up to the middle on an even axis */
    int even, mirror;      /* a radial axis is even, and keeps all its points */
    pv_plan full, half;    /* lengths n and n/2; `half` only on an even axis with n even */
    const double *twiddle; /* 1 / (4 sin(2 pi k / n)), for `half` */
    /* The rest is for a dense axis, which is any that is not PV_CYCLIC. */
    const double *matrix[2][2]; /* for even and odd fields: forward, and back */
    const double *factor[2];    /* on the points: before the one, and after the other */
    const double *quadrature;   /* the weight of each point, over the mean */
} pv_axis;

/* A grid as the kernel holds it. 2-D uses axes 0 and 2, and 1-D axis 2 alone.
 *
 * Spectral arrays are in tile order: a tile is PV_LANES neighbouring columns over the whole
 * of axis 0. In 1-D the line itself is the only tile. `work` is in tile order too in 2-D,
 * and in C order in 3-D, where a plane stays in cache.
 */
typedef struct {
    int ndim;
    int width;             /* doubles in a value: 1 real, 2 complex */
    int threads;
    int exact;             /* never use `half`, whose rounding error grows as sqrt(n) */
    pv_axis axis[3];
    size_t plane, pitch;   /* doubles between neighbours along axes 0 and 1 of `work` */
    size_t block;          /* and from one run of PV_LANES along a row to the next */
    size_t across;         /* tiles across a row */
    size_t tiles, tile;    /* their number, and the doubles in each */
    size_t span;           /* doubles in each of a thread's three scratch buffers */
    double *work, *scratch, *partial;
    const double *weight;  /* Parseval weights down one tile */
    const double *row_weight; /* the points' weights along a tile of rows, or along the line */
} pv_mesh;

/* A C-ordered array of grid values; `shift` is the index that the mesh takes as its origin. */
typedef struct {
    double *data;
    int width;
    size_t shift[3];
} pv_field;

/* A C-ordered array over wavenumbers. A folded axis holds its n/2 + 1 non-negative ones,
 * and an axis that the symbol does not depend on may hold one entry. */
typedef struct {
    const double *data;
    int width;
    size_t n[3], stored[3];
} pv_symbol;

typedef struct {
    double degree, coefficient;
    int modulus; /* |u|^(p-1) u instead of u^p */
} pv_term;

typedef struct {
    int count;
    int real; /* a real field on a complex mesh: drop the imaginary rounding error */
    pv_term term[PV_TERMS];
} pv_powers;

/* What the pass over rows does between its transforms. Unused members are zero. */
typedef struct {
    const pv_field *source; /* read this, instead of transforming `work` back */
    const pv_field *target; /* write the values here and stop */
    const pv_powers *powers;
    double order;           /* reduce the values to a norm of this order and stop */
    double scale;
} pv_rows;

/* One step's spectral arrays. The iterate is u = scale * state * inverse, so state is Lu. */
typedef struct {
    const double *state, *inverse, *multiplier;
    double *image; /* receives N(u) */
    double scale;
    int ahead;     /* go straight on to transform image * inverse back */
} pv_balance;

/* state = scale * image - sum(weight[j] * history[j]), after filling history[newest]. */
typedef struct {
    double *state;
    const double *image, *previous;
    double scale, previous_scale, unit;
    float *history[PV_DEPTH];
    double weight[PV_DEPTH];
    int count, newest;
} pv_blend;

typedef struct {
    double least, most;       /* of the real parts */
    double smallest, largest; /* moduli */
    double total;             /* of the real parts */
    double squares, edge;     /* sum of squared moduli; largest modulus on the faces */
    double asymmetry[3];      /* largest difference from the mirror image, beyond rounding */
    size_t summit;            /* the first row that holds the largest modulus */
    int undefined;            /* holds a NaN */
} pv_survey;

struct pv_machine;
struct pv_stage;

typedef struct {
    const char *name;
    /* sums: with `powers` <N,u> and <N'u,u>, before any multiplier; with `order` the norm. */
    void (*rows)(const pv_mesh *, const pv_rows *, double sums[2]);
    /* sums: <Lu,u>, <N,u>, |Lu-N|^2, |N|^2, each times the number of grid points. */
    void (*balance)(const pv_mesh *, const pv_balance *, double sums[4]);
    void (*forward)(const pv_mesh *, double *spectrum);
    /* Transform spectrum * filter back along axis 0. `blend`, if given, first writes it. */
    void (*backward)(const pv_mesh *, const double *spectrum, const double *filter, const pv_blend *);
    void (*blend)(const pv_blend *, size_t begin, size_t end);
    void (*combine)(double *x, double a, const double *y, double b, size_t n);
    void (*tails)(const pv_mesh *, const double *spectrum, const double *filter, double tail[4]);
    void (*survey)(const pv_field *, const size_t n[3], int mirror, int threads, pv_survey *);
    void (*dots)(const double *a, double *const *b, int count, size_t n, double *out);
    void (*sample)(const pv_blend *, double state_scale, const size_t *chunks, size_t n,
                   const double *metric, double *residual, double *image, double *residual_change,
                   double *image_change);
    void (*stage)(const struct pv_machine *, const struct pv_stage *);
    void (*product)(const double *lines, size_t count, size_t m, const double *matrix, size_t rows,
                    double *out, double *scratch);
    /* Read a field's real (0) or imaginary (1) part into a program's grid values, or write it. */
    void (*exchange)(const pv_mesh *, const pv_field *, int part, int odd, double *values, int write);
} pv_passes;

/* dispatch.c: the passes in use. pv_select(NULL) takes the best; 0 means not available. */
extern const pv_passes *pv, *pv_short;

/* The passes for an array of this size. A short one is done too soon to repay the lower clock
 * that AVX-512 leaves behind for Python. */
static inline const pv_passes *pv_for(size_t doubles) { return doubles <= 2048 ? pv_short : pv; }
static inline const pv_passes *pv_on(const pv_mesh *mesh) { return pv_for(mesh->tiles * mesh->tile); }
int pv_select(const char *name);

/* pool.c: run task(context, index, thread) for each index below `count`. */
typedef void (*pv_task)(const void *context, size_t index, int thread);
void pv_parallel(int threads, size_t count, pv_task task, const void *context);
double pv_clock(void);

/* layout.c */
void pv_pack(const pv_mesh *, const pv_symbol *, int invert, double *out);
void pv_resample(const pv_mesh *from, const double *in, double scale, const pv_mesh *to, double *out);
void pv_divide(const pv_mesh *, double *spectrum, const double *inverse);

/* The entry of a whole axis that is the mirror image of entry k. */
static inline size_t pv_opposite(const pv_axis *axis, size_t k)
{
    if (axis->mirror == PV_CYCLIC) return k ? axis->n - k : 0;
    return axis->mirror == PV_REVERSED ? axis->n - 1 - k : k;
}

/* The signed wavenumber of entry k, counted in modes. */
static inline ptrdiff_t pv_wavenumber(const pv_axis *axis, size_t k)
{
    return axis->even || 2 * k < axis->n ? (ptrdiff_t)k : -(ptrdiff_t)pv_opposite(axis, k);
}

/* How many grid points, or modes, entry k stands for. */
static inline double pv_weight(const pv_axis *axis, size_t k)
{
    if (k >= axis->m) return 0.0;
    return axis->even && pv_opposite(axis, k) != k ? 2.0 : 1.0;
}

/* The weight of entry k in a sum over the points. */
static inline double pv_point_weight(const pv_axis *axis, size_t k)
{
    return pv_weight(axis, k) * (axis->quadrature && k < axis->m ? axis->quadrature[k] : 1.0);
}

/* In 2-D and 3-D: the modes that each lane of tile t stands for, and the tile's place in `work`. */
static inline double pv_lane_weight(const pv_mesh *mesh, size_t t, size_t lane)
{
    size_t k = (t % mesh->across * PV_LANES + lane) >> (mesh->width - 1);
    return pv_weight(&mesh->axis[1], t / mesh->across) * pv_weight(&mesh->axis[2], k);
}

static inline size_t pv_corner(const pv_mesh *mesh, size_t t)
{
    return t / mesh->across * mesh->pitch + t % mesh->across * mesh->block;
}

/* Tiles in a task: enough to be worth a hand-over. It does not depend on the threads. */
static inline size_t pv_bundle(const pv_mesh *mesh)
{
    return 2 + (mesh->axis[0].mirror == PV_CYCLIC ? 8192 : 512) / mesh->tile;
}

static inline size_t pv_bundles(const pv_mesh *mesh)
{
    return (mesh->tiles + pv_bundle(mesh) - 1) / pv_bundle(mesh);
}

static inline size_t pv_bundle_end(const pv_mesh *mesh, size_t index)
{
    size_t end = (index + 1) * pv_bundle(mesh);
    return end < mesh->tiles ? end : mesh->tiles;
}

#endif
