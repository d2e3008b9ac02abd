"""Drop-in replacements for other packages' solvers: `compat.swtools` and `compat.ssgw`."""
