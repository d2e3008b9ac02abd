/* The table of one build of the passes. Meson compiles it once for each instruction set. */
#include "simd.h"

#define QUOTE_(name) #name
#define QUOTE(name) QUOTE_(name)

const pv_passes PASS(passes) = {
    .name = QUOTE(PV_BUILD),
    .rows = PASS(rows),
    .balance = PASS(balance),
    .forward = PASS(forward),
    .backward = PASS(backward),
    .blend = PASS(blend),
    .combine = PASS(combine),
    .tails = PASS(tails),
    .survey = PASS(survey),
    .dots = PASS(dots),
    .sample = PASS(sample),
    .stage = PASS(stage),
    .product = PASS(product),
    .exchange = PASS(exchange),
};
