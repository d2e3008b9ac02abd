"""Describe a model as JSON and arrays, for a wave's file.

_stored_problem.py reads the description back. docs/formats.md lists its entries.
"""

from typing import Any

import numpy as np

from .._basis import Basis
from .._expression import (
    Background,
    FunctionTerm,
    Graph,
    PowerTerm,
    Statement,
    pack_formula,
    pack_graph,
)
from .._model import Freedom, MissingFlow, Model
from .._support.arrays import Array
from .._text import arguments_of, freedom_of
from .stored_text import Info, UnstorableError, pack_text, packed_numbers, unpack_text
from .tables import coordinates, weights_of

#: The version of the rules by which a text is read. A file of the first version has no such entry.
_SYNTAX = 2
#: The attributes of a background that are stored beside its states.
_OF_A_BACKGROUND = ("center", "width", "leak", "is_given")


def pack_model(
    model: Model, graph: Graph | None, background: Background | None, arrays: dict[str, Array]
) -> Info:
    """Return the model's description, and add its arrays to those of its wave.

    If `graph` is given, it is stored as the whole of N. With a `background`, the model is the plain
    one, for u itself.
    """
    statement, basis = model.statement, model.basis
    if graph is None:
        terms = [_pack_term(term, i, basis, arrays) for i, term in enumerate(statement.terms.parts)]
    else:
        terms = [{"kind": "graph", "graph": pack_graph(graph, arrays)}]
    if not basis.is_grid:
        arrays |= _matrix_arrays(statement.matrix)
        return {"terms": terms, "shape": model.shape}

    info = {
        "terms": terms,
        "syntax": _SYNTAX,
        **_pack_grid(basis, arrays),
        **_pack_linear_part(statement, arrays),
        "components": model.components,
        "periodic": model.periodic,
        "model": model.name,
        "parameters": packed_numbers(model.numbers),
        "text": None,
        "flow": model.flow if isinstance(model.flow, str) else None,
    }
    if background:
        arrays["background"] = background.states
        info["background"] = {name: getattr(background, name) for name in _OF_A_BACKGROUND}
        info["background"]["turns"] = background.turns.tolist()
    if isinstance(model.flow, MissingFlow):
        info["missing_flow"] = model.flow.reason
    try:
        if model.written:
            info |= pack_text(model.with_graph(graph), arrays, background is not None)
    except UnstorableError as error:
        if model.is_pde:
            info["missing_flow"] = str(error)
    if model.free and (info["text"] or model.name):
        info |= _pack_freedom(model.free, info, arrays, basis)
    if "eliminated" in info:  # without its text, a file's equation has no such fields
        arrays["u"] = model.whole(arrays["u"])
        info["components"] = len(arrays["u"])
    return info


def _pack_freedom(freedom: Freedom, info: Info, arrays: dict[str, Array], basis: Basis) -> Info:
    """Return the entry for `free` and `where`, unless the stored text could not take them."""
    arguments = arguments_of(freedom)
    if "given" in info:  # a condition may call a function that is stored as an array
        try:
            freedom_of(model=unpack_text(info, arrays, basis), **arguments)
        except ValueError:
            return {}
    return {"freedom": arguments | {"own": packed_numbers(arguments["own"])}}


def _pack_grid(basis: Basis, arrays: dict[str, Array]) -> Info:
    """Return the grid's description, and add its points and any weights to its wave's arrays."""
    arrays |= coordinates(basis) | weights_of(basis)
    if ball := basis.ball:
        own = {"radius": ball.radius, "ndim": ball.dimension, "charge": ball.charge}
        return {"shape": basis.shape, "grid": {"kind": "radial", **own}}
    if basis.is_unbounded:
        return {"shape": basis.shape, "grid": {"kind": "unbounded", "scale": basis.scale}}
    return {"shape": basis.shape, "length": basis.length, "center": basis.center}


def _pack_term(
    term: PowerTerm | FunctionTerm, index: int, basis: Basis, arrays: dict[str, Array]
) -> Info:
    if isinstance(term, FunctionTerm):
        return {"kind": "callable", "degree": term.source.degree}
    info: Info = {"kind": "modulus" if term.modulus else "power", "degree": term.degree}
    coefficient = np.asarray(term.coefficient)
    arrays[f"coefficient_{index}"] = coefficient
    info["coefficient"] = pack_formula(term.source.coefficient, basis, coefficient, of_k=False)
    if term.symbol is not None:
        multiplier = term.symbol.full()
        arrays[f"multiplier_{index}"] = multiplier
        info["multiplier"] = pack_formula(term.symbol.source, basis, multiplier, of_k=True)
    return info


def _matrix_arrays(L: Any) -> dict[str, Array]:
    """Return the arrays of a dense or sparse matrix. A matrix-free operator has none."""
    if isinstance(L, np.ndarray):
        return {"L": L}
    if hasattr(L, "matvec"):
        return {}
    return {"L_data": L.data, "L_indices": L.indices, "L_indptr": L.indptr}


def _pack_linear_part(statement: Statement, arrays: dict[str, Array]) -> Info:
    """Return the formulas of the symbol and any potential, and add their values to `arrays`."""
    basis, potential = statement.basis, statement.potential
    arrays["symbol"] = statement.symbol_values()
    formulas = {
        f"{i},{j}": pack_formula(symbol.source, basis, symbol.full(), of_k=True)
        for (i, j), symbol in statement.symbols.items()
    }
    info: Info = {"symbol": formulas}
    if potential is not None:
        arrays["potential"] = potential
        info["potential"] = pack_formula(statement.potential_source, basis, potential, of_k=False)
    return info
