"""The compiled core: transforms, passes and the iteration loop. It knows no model and no file."""

cimport numpy as cnp
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, NAN, fabs, fmax, fmin, isfinite, isinf, isnan, pow, sqrt
from libc.stdlib cimport free, realloc
from libc.string cimport memcpy, memmove, memset

from kernel cimport *

import threading

import numpy as np

from ._support.arrays import times_real
from ._support.interrupts import check_stop
from ._support.machine import memory
from ._support.plans import plan as find_plan

cnp.import_array()

MAX_TERMS = PV_TERMS

include "instructions.pxi"
include "arrays.pxi"
include "mesh.pxi"
include "loop.pxi"
include "fused_step.pxi"
include "machine.pxi"
include "program_step.pxi"
include "general_step.pxi"
include "trend.pxi"
include "feed.pxi"
include "chain.pxi"
include "cache.pxi"
