/* Anderson mixing: the next iterate is the combination of recent images whose residuals
 * cancel best. The weights are fitted on a sample of the modes, which stays in cache. */
#ifndef PV_ANDERSON_H
#define PV_ANDERSON_H

#include "kernel.h"

typedef struct {
    size_t size, sample; /* doubles in a state, and in the sample of one */
    size_t *chunks;      /* where each PV_LANES of the sample lie in the state */
    double *metric, *residual, *image;
    double *changes[2 * PV_DEPTH]; /* of the sampled residual, then of the sampled image */
    double gram[PV_DEPTH][PV_DEPTH];
    int primed; /* `residual` and `image` hold the step before */
    int carried, vacant; /* that was another map's; the newest difference is to be replaced */
    pv_blend blend;
} pv_anderson;

/* Doubles of memory that pv_anderson_place needs. Without `sampled`, every entry is fitted. */
size_t pv_anderson_doubles(size_t size, int sampled);
void pv_anderson_place(pv_anderson *, size_t size, int sampled, double *memory);

/* Forget the history, and sample where `inverse` (1/L, or NULL) is largest. */
void pv_anderson_begin(pv_anderson *, const double *inverse);
void pv_anderson_forget(pv_anderson *);

/* Keep the history for a nearby map, whose slow errors are much the same. */
void pv_anderson_carry(pv_anderson *);

/* Fill `blend` for the step from state_scale * state to scale * image. */
void pv_anderson_fit(pv_anderson *, double *state, double state_scale, const double *image,
                     double scale, const double *previous, int cautious);

/* Carry out a blend on a state of `size` doubles, for a step with no pass of its own to do it in. */
void pv_blend_all(const pv_blend *, size_t size, int threads);

#endif
