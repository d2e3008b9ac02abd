# Idle workspaces, kept for the next solve on the same grid. No Python code runs while the
# list changes, so the GIL is its lock, and there is none for `fork` to leave held.

cdef list idle = []  # (key, bytes, workspace), the longest unused first
cdef size_t idle_bytes = 0
cdef size_t MOST_BYTES = min(512 << 20, memory() // 8)
cdef Py_ssize_t MOST_IDLE = 32


def acquire(*key):
    """The step `key[0](*key[1:])` for the caller alone, until `release`."""
    global idle_bytes
    cdef Py_ssize_t i
    for i in range(len(idle) - 1, -1, -1):
        if (<tuple>idle[i])[0] == key:
            entry = idle.pop(i)
            idle_bytes -= <size_t>entry[1]
            return entry[2]
    return key[0](*key[1:])


def release(workspace):
    """Offer a workspace for reuse."""
    global idle_bytes
    cdef size_t size = workspace.nbytes
    workspace.unbind()
    if size > MOST_BYTES:
        return
    idle.append((workspace.key, size, workspace))
    idle_bytes += size
    evicted = []  # until the list is in order again, since freeing a plan runs Python code
    while idle_bytes > MOST_BYTES or len(idle) > MOST_IDLE:
        evicted.append(idle.pop(0))
        idle_bytes -= <size_t>evicted[-1][1]


def clear_cache():
    """Free the idle workspaces, and so their FFTW plans."""
    global idle, idle_bytes
    idle_bytes = 0
    idle = []


def cached():
    """How many workspaces are idle, and their bytes."""
    return len(idle), idle_bytes
