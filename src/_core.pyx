"""The compiled core: transforms, passes and the iteration loop. It knows no model and no file."""

cimport numpy as cnp
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, fabs, fmax, fmin, isfinite, isinf, isnan, pow, sqrt
from libc.stdlib cimport free, realloc
from libc.string cimport memcpy, memset

from kernel cimport *

import os
import threading

import numpy as np

from ._plans import plan as find_plan

cnp.import_array()

MAX_TERMS = PV_TERMS


def use_instructions(name=None):
    """Run the passes built for "avx512", "avx2" or "portable"; None takes the best."""
    cdef bytes encoded = (name or "").encode()
    if not pv_select(<const char*>encoded if name else NULL):
        raise ValueError(
            f"this processor has no {name!r} instructions: choose 'avx512', 'avx2' or 'portable'"
        )


def instructions():
    """The name of the instruction set in use."""
    return pv.name.decode()


use_instructions(os.environ.get("PETVI_FAST_SIMD"))

include "arrays.pxi"
include "mesh.pxi"
include "loop.pxi"
include "fused_step.pxi"
include "general_step.pxi"
include "chain.pxi"
include "cache.pxi"
