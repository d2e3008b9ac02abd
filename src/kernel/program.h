/* Programs: lists of vector operations that run on a tile, between its transforms.
 *
 * A program knows real fields only, on a mesh of width 1. A complex field is two of them.
 * `petvi_fast/_engine/schedule.py` writes the programs.
 */
#ifndef PV_PROGRAM_H
#define PV_PROGRAM_H

#include <stdint.h>

#include "kernel.h"

/* Functions of one value that the C library computes, a value at a time. */
#define PV_LIBRARY_FUNCTIONS(X)                                                               \
    X(tan) X(asin) X(acos) X(atan) X(asinh) X(acosh) X(atanh) X(cbrt) X(floor) X(ceil) X(rint) \
    X(erf) X(erfc)

/* `to` receives the result for the operands a, b and c, except in these:
 *   receive  finish the transform that waits in a, into the tile `to`; c has its odd axes
 *   send     begin the transform of the tile a, into `to`; c has its odd axes
 *   store    to = a * b, and zero in the padding
 *   mirror   to = the whole array a at -k, along the axes in c
 *   dot, top add a . b to the scalar `to`, or raise it to the largest a; c numbers the sum
 */
#define PV_OPERATIONS(X)                                                                       \
    X(receive) X(send) X(store) X(mirror) X(dot) X(top) X(copy) X(add) X(subtract) X(multiply) \
    X(divide) X(multiply_add) X(absolute) X(sqrt) X(power) X(exp) X(expm1) X(log) X(log1p)     \
    X(sin) X(cos) X(sinh) X(cosh) X(tanh) X(atan2) X(sign) X(finite) X(maximum) X(minimum)     \
    X(less) X(equal) X(where) PV_LIBRARY_FUNCTIONS(X)

#define PV_CODE(name) PV_##name,
#define PV_NAME(name) #name " "
enum { PV_OPERATIONS(PV_CODE) };
#define PV_OPERATION_NAMES PV_OPERATIONS(PV_NAME)

/* An operand is 4 * index + place. */
enum { PV_REGISTER, PV_TILE, PV_ARRAY, PV_SCALAR };
enum { PV_ON_SCALARS, PV_ON_POINTS, PV_ON_MODES, PV_IN_PYTHON };
enum { PV_CHUNK = 320 }; /* doubles in a register: a dozen of them stay in L1 */

typedef struct {
    int32_t op, to, a, b, c;
    int32_t ahead; /* an array whose next chunk to fetch meanwhile, or 0 */
} pv_instruction;

/* One pass. Its code is `receives` receives, then `count` operations, then `sends` sends. */
typedef struct pv_stage {
    int32_t kind, first, receives, count, sends, sums;
} pv_stage;

/* The memory that a program runs in.
 *
 * An array holds modes in tile order, or a transform half done as `mesh->work` would, or
 * grid values as the tiles of rows that the pass over rows makes. A scalar fills PV_LANES.
 */
typedef struct pv_machine {
    const pv_mesh *mesh;
    const pv_instruction *code;
    double **arrays, *scalars;
    double *scratch;          /* for each thread, `stride` doubles: the tiles, then the registers */
    size_t stride, tiles;
    double *partial;          /* each task's sums */
} pv_machine;

/* Where on the mesh a stage's code is running. */
typedef struct {
    const pv_machine *machine;
    double *tiles, *sums;
    size_t offset, length; /* of this tile, in an array */
    const double *weight;  /* along the tile, and across it: zero marks padding */
    double lanes[PV_LANES];
} pv_site;

#endif
