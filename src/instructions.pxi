# Which build of the passes runs.

import os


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
