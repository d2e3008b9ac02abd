"""A model as JSON and arrays, for a wave's file. docs/formats.md describes them."""

from typing import Any

import numpy as np

from .._basis import Basis
from .._expression import (
    FunctionTerm,
    Graph,
    PowerTerm,
    pack_formula,
    pack_graph,
)
from .._model import Model
from .._support.arrays import Array

Info = dict[str, Any]


def _pack_term(
    term: PowerTerm | FunctionTerm, i: int, basis: Basis, arrays: dict[str, Array]
) -> Info:
    if isinstance(term, FunctionTerm):
        return {"kind": "callable", "degree": term.source.degree}
    info: Info = {"kind": "modulus" if term.modulus else "power", "degree": term.degree}
    arrays[f"coefficient_{i}"] = c = np.asarray(term.coefficient)
    info["coefficient"] = pack_formula(term.source.coefficient, basis, c, False)
    if term.symbol is not None:
        arrays[f"multiplier_{i}"] = values = term.symbol.full()
        info["multiplier"] = pack_formula(term.symbol.source, basis, values, True)
    return info


def pack_model(model: Model, graph: Graph | None, arrays: dict[str, Array]) -> Info:
    """Describe a problem, whose N is `graph` if that is given, and add to `arrays`."""
    statement, basis = model.statement, model.basis
    if graph is None:
        terms = [_pack_term(term, i, basis, arrays) for i, term in enumerate(statement.terms.parts)]
    else:
        terms = [{"kind": "graph", "graph": pack_graph(graph, "graph", arrays)}]
    if not basis.is_grid:
        L: Any = statement.matrix
        if isinstance(L, np.ndarray):
            arrays["L"] = L
        elif not hasattr(L, "matvec"):
            arrays |= {"L_data": L.data, "L_indices": L.indices, "L_indptr": L.indptr}
        return {"terms": terms, "shape": model.shape}
    arrays |= {name: x.ravel() for name, x in zip("xyz", basis.x, strict=False)}
    arrays["symbol"] = statement.symbol_values()
    info: Info = {
        "terms": terms,
        "shape": basis.shape,
        "length": basis.length,
        "center": basis.center,
    }
    info["symbol"] = {
        f"{i},{j}": pack_formula(symbol.source, basis, symbol.full(), True)
        for (i, j), symbol in statement.symbols.items()
    }
    if statement.potential is not None:
        arrays["potential"] = statement.potential
        info["potential"] = pack_formula(
            statement.potential_source, basis, statement.potential, False
        )
    info |= {"components": model.components, "periodic": model.periodic, "model": model.name}
    info["parameters"] = {
        name: [z.real, z.imag] if isinstance(z, complex) else z for name, z in model.numbers.items()
    }
    flow = model.flow if isinstance(model.flow, str) else None
    is_all_numbers = len(model.numbers) == len(model.parameters)
    text = model.written.text if model.written and is_all_numbers else None
    return info | {"text": text, "flow": flow}
