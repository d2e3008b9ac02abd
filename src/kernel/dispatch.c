/* Choose among the builds of the passes by what the processor can run. */
#include <string.h>

#include "kernel.h"

extern const pv_passes pv_passes_portable, pv_passes_avx2, pv_passes_avx512;

const pv_passes *pv = &pv_passes_portable, *pv_short = &pv_passes_portable;

int pv_select(const char *name)
{
    const pv_passes *usable[3] = {&pv_passes_portable};
    int count = 1;
#ifdef PV_X86
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
        usable[count++] = &pv_passes_avx2;
        if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
            __builtin_cpu_supports("avx512vl"))
            usable[count++] = &pv_passes_avx512;
        /* The first AVX-512 processors, those without VBMI, lower their clock to run it. That
         * slows FFTW and Python too, and costs more than the wider passes gain. */
        if (!name && count == 3 && !__builtin_cpu_supports("avx512vbmi")) count = 2;
    }
#endif
    while (count--)
        if (!name || strcmp(name, usable[count]->name) == 0) {
            pv = usable[count];
            pv_short = count == 2 ? usable[1] : pv;
            return 1;
        }
    return 0;
}
