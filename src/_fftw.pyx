"""The one module that uses pyFFTW's binary interface."""

from pyfftw.pyfftw cimport FFTW, fftw_exe


def plan(source, target):
    """Plan a forward transform: return the plan's owner, and its function's and its own address.

    FFTW_ESTIMATE takes no time, and gives the same plan, and so the same rounding, in every run.
    """
    cdef FFTW owner = FFTW(source, target, (0,), flags=("FFTW_ESTIMATE",), threads=1)
    cdef fftw_exe exe = owner.get_fftw_exe()
    return owner, <size_t>exe._fftw_execute, <size_t>exe._plan
