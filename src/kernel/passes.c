/* The table of one build of the passes. Meson compiles it once for each instruction set. */
#include "simd.h"

#define QUOTE_(name) #name
#define QUOTE(name) QUOTE_(name)

const pv_passes PASS(passes) = {
    QUOTE(PV_BUILD), PASS(rows),  PASS(balance), PASS(forward), PASS(backward),
    PASS(blend),     PASS(tails), PASS(survey),  PASS(dots),    PASS(sample),
};
