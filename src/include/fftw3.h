/* pyFFTW's Cython declarations include fftw3.h, which its wheel does not ship. They need
 * this one type from it. Plans are run through pyFFTW, so no FFTW symbol is linked here. */
#ifndef PV_FFTW3_H
#define PV_FFTW3_H

typedef struct {
    int n, is, os;
} fftw_iodim;

#endif
