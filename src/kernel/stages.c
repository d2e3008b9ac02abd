/* One pass of a program: finish some transforms, run its code on each tile, and begin others. */
#include "rows.h"

typedef struct {
    const pv_machine *machine;
    const pv_stage *stage;
    const pv_instruction *receives, *code, *sends;
} context;

static int how(const pv_instruction *op, int axis) { return op->c >> axis & 1 ? PV_ODD : 0; }

static double *array(const pv_site *site, int32_t operand) { return site->machine->arrays[operand / 4]; }

static double *tile(const pv_site *site, int32_t operand)
{
    return site->tiles + operand / 4 * site->machine->mesh->span;
}

static pv_site begin_task(const context *c, size_t index, int thread)
{
    const pv_machine *machine = c->machine;
    pv_site site = {machine, machine->scratch + thread * machine->stride, machine->partial + index * c->stage->sums};
    site.length = machine->mesh->tile;
    site.weight = machine->mesh->weight;
    for (size_t l = 0; l < PV_LANES; l++) site.lanes[l] = 1.0;
    for (int s = 0; s < c->stage->sums; s++) site.sums[s] = 0.0;
    return site;
}

static void scalar_task(const void *shared, size_t index, int thread)
{
    const context *c = shared;
    pv_site site = begin_task(c, index, thread);
    site.length = PV_LANES;
    PASS(interpret)(&site, c->code, c->stage->count);
}

/* A line is one tile, and its transforms are done whole on the side of the modes. */
static void line_task(const void *shared, size_t index, int thread)
{
    const context *c = shared;
    const pv_mesh *mesh = c->machine->mesh;
    pv_site site = begin_task(c, index, thread);
    int modes = c->stage->kind == PV_ON_MODES;
    if (!modes) site.weight = mesh->row_weight;
    for (const pv_instruction *op = c->receives; op < c->code; op++) {
        if (modes) PASS(transform_line)(mesh, how(op, 2), array(&site, op->a), tile(&site, op->to), mesh->scratch);
        else memcpy(tile(&site, op->to), array(&site, op->a), mesh->tile * sizeof(double));
    }
    PASS(interpret)(&site, c->code, c->stage->count);
    for (const pv_instruction *op = c->sends; op < c->sends + c->stage->sends; op++) {
        if (modes) PASS(transform_line)(mesh, PV_BACK | how(op, 2), tile(&site, op->a), array(&site, op->to), mesh->scratch);
        else memcpy(array(&site, op->to), tile(&site, op->a), mesh->tile * sizeof(double));
    }
}

static void column_task(const void *shared, size_t index, int thread)
{
    const context *c = shared;
    const pv_mesh *mesh = c->machine->mesh;
    pv_site site = begin_task(c, index, thread);
    double *buffers = mesh->scratch + 3 * mesh->span * thread;
    for (size_t t = index * pv_bundle(mesh); t < pv_bundle_end(mesh, index); t++) {
        size_t corner = pv_corner(mesh, t);
        site.offset = t * mesh->tile;
        for (size_t l = 0; l < PV_LANES; l++) site.lanes[l] = pv_lane_weight(mesh, t, l);
        for (const pv_instruction *op = c->receives; op < c->code; op++)
            PASS(transform)(mesh, &mesh->axis[0], how(op, 0), array(&site, op->a) + corner, mesh->plane,
                            tile(&site, op->to), PV_LANES, buffers);
        PASS(interpret)(&site, c->code, c->stage->count);
        for (const pv_instruction *op = c->sends; op < c->sends + c->stage->sends; op++)
            PASS(transform)(mesh, &mesh->axis[0], PV_BACK | how(op, 0), tile(&site, op->a), PV_LANES,
                            array(&site, op->to) + corner, mesh->plane, buffers);
    }
}

static void row_task(const void *shared, size_t index, int thread)
{
    const context *c = shared;
    const pv_mesh *mesh = c->machine->mesh;
    const pv_axis *axis = mesh->axis;
    const pv_instruction *end = c->sends + c->stage->sends, *op;
    pv_site site = begin_task(c, index, thread);
    double *buffers = mesh->scratch + 3 * mesh->span * thread;
    int flat = mesh->ndim == 2;
    size_t step = flat ? mesh->plane : mesh->pitch;
    site.length = axis[2].m * PV_LANES;
    site.weight = mesh->row_weight;
    for (op = c->receives; !flat && op < c->code; op++)
        middle_axis(mesh, PV_BACK | how(op, 1), array(&site, op->a) + index * mesh->plane, buffers);
    for (size_t g = 0; g < groups_in_task(mesh); g++) {
        group rows = find_group(mesh, index, g);
        size_t first = rows.i * mesh->plane + rows.j * mesh->pitch;
        site.offset = rows.offset;
        for (size_t l = 0; l < PV_LANES; l++)
            site.lanes[l] = pv_point_weight(&axis[0], rows.i + (flat ? l : 0)) * pv_point_weight(&axis[1], rows.j + (flat ? 0 : l));
        for (op = c->receives; op < c->code; op++) {
            double *values = tile(&site, op->to);
            turn(mesh, array(&site, op->a) + first, step, mesh->block, rows.count, values, 1);
            PASS(transform)(mesh, &axis[2], PV_BACK | how(op, 2), values, PV_LANES, values, PV_LANES, buffers);
        }
        PASS(interpret)(&site, c->code, c->stage->count);
        for (op = c->sends; op < end; op++) {
            double *values = tile(&site, op->a);
            PASS(transform)(mesh, &axis[2], how(op, 2), values, PV_LANES, values, PV_LANES, buffers);
            memset(values + site.length, 0, (mesh->across * PV_LANES * PV_LANES - site.length) * sizeof *values);
            turn(mesh, array(&site, op->to) + first, step, mesh->block, rows.count, values, 0);
        }
    }
    for (op = c->sends; !flat && op < end; op++)
        middle_axis(mesh, how(op, 1), array(&site, op->to) + index * mesh->plane, buffers);
}

void PASS(stage)(const pv_machine *machine, const pv_stage *stage)
{
    const pv_mesh *mesh = machine->mesh;
    const pv_instruction *code = machine->code + stage->first + stage->receives;
    context shared = {machine, stage, code - stage->receives, code, code + stage->count};
    int modes = stage->kind == PV_ON_MODES;
    size_t tasks = 1;
    pv_task task = stage->kind == PV_ON_SCALARS ? scalar_task : line_task;
    if (mesh->ndim > 1 && task == line_task) {
        tasks = modes ? pv_bundles(mesh) : row_tasks(mesh);
        task = modes ? column_task : row_task;
    }
    pv_parallel(mesh->threads, tasks, task, &shared);
    for (const pv_instruction *op = code; stage->sums && op < shared.sends; op++) {
        if (op->op != PV_dot && op->op != PV_top) continue;
        double sum = 0.0;
        for (size_t i = 0; i < tasks; i++) { /* a fixed order: the same sum on any number of threads */
            double part = machine->partial[i * stage->sums + op->c];
            sum = op->op == PV_dot ? sum + part : fmax(sum, part);
        }
        if (modes && op->op == PV_dot) sum /= (double)mesh->axis[0].n * mesh->axis[1].n * mesh->axis[2].n;
        EACH_VECTOR(l) store(machine->scalars + op->to / 4 * PV_LANES + l, splat(sum));
    }
}
