"""What an equation does on waves far shorter than those of its grid.

Theorems on stability and on blow-up need an L that is bounded below. On a grid every L is, so the
equation is asked again in a tiny box, whose wavenumbers are all high.
"""

from collections.abc import Sequence

import numpy as np

from .._expression import Statement
from .._model import Model, OtherBasisError

#: The tiny box is shorter by this factor. A whole number keeps its wavenumbers among those of the
#: wave's own box, and this one is large enough for the leading terms of L and N to dominate.
SHRINKING = 1000


def in_a_tiny_box(model: Model, shape: Sequence[int]) -> Model | None:
    """Return the model on so many points of a tiny box, unless it is known only on its own grid."""
    basis = model.basis
    try:
        return model.on(basis.resized(shape, [side / SHRINKING for side in basis.length]))
    except OtherBasisError:
        return None


def symbol_range(statement: Statement) -> tuple[float, float]:
    """Return the least and the greatest finite eigenvalue of the symbol's Hermitian part."""
    values = statement.symbol_values()
    if len(statement.symbols) > statement.components:
        matrices = np.moveaxis(values, (0, 1), (-2, -1))
        matrices = matrices[np.isfinite(matrices).all((-2, -1))]
        values = np.linalg.eigvalsh((matrices + matrices.mT.conj()) / 2)
    values = values.real[np.isfinite(values)]
    return float(values.min(initial=np.inf)), float(values.max(initial=-np.inf))
