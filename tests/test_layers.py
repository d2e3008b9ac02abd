"""The structure of docs/architecture.md."""

import ast
import graphlib
from collections import Counter

from cases import ROOT

SOURCE = ROOT / "petvi_fast"
TREES = {
    path.relative_to(SOURCE).with_suffix("").parts: ast.parse(path.read_text("utf-8"))
    for path in SOURCE.rglob("*.py")
}
LAYERS = [
    "_support _survey",
    "_basis nonlinearities factors",
    "_expression",
    "_model",
    "_text _engine _core",
    "_methods",
    "_strategy",
    "_refinement",
    "_continuation _output",
    "grid problem",
    "solvers",
    "analysis dynamics models",
    "plot storage _stored_problem sweeps branches",
    "cli compat paper reference __init__ __main__ __version__",
]
HEIGHT = {name: height for height, names in enumerate(LAYERS) for name in names.split()}
# These stand for other people's periodic solvers, or state an equation in Fourier coefficients.
PERIODIC_BY_NATURE = {"_basis", "grid", "reference", "compat", "models", "paper"}


def imports():
    """Each module's path, with the path of each thing that it imports from the package."""
    for parts, tree in TREES.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom) and node.level:
                base = (*parts[: -node.level], *(node.module.split(".") if node.module else ()))
                for alias in node.names:
                    yield parts, (*base, alias.name)


def nodes(kind):
    """Each node of a kind, after its module's path."""
    for parts, tree in TREES.items():
        yield from ((parts, node) for node in ast.walk(tree) if isinstance(node, kind))


def test_imports_point_down():
    top = HEIGHT["__init__"]  # of a name that is taken from the package itself
    assert [(a, b) for a, b in imports() if HEIGHT.get(b[0], top) > HEIGHT[a[0]]] == []


def test_imports_make_no_circle():
    """Not even those for type checking, or inside a function."""
    graph = {parts: set() for parts in TREES}
    for module, target in imports():
        if target == ("_core",):
            continue
        found = (target, target[:-1], (*target, "__init__"), (*target[:-1], "__init__"))
        graph[module] |= {next((path for path in found if path in TREES), module)} - {module}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(TREES)


def test_only_the_engine_imports_the_core():
    assert {a[0] for a, b in imports() if b[0] == "_core"} == {"_engine"}


def test_a_package_is_used_through_its_init():
    assert [(a, b) for a, b in imports() if a[0] != b[0] != "_support" and b[:2] in TREES] == []


def test_no_private_name_is_imported_from_another_file():
    modules = {parts[-1] for parts in TREES} | set(HEIGHT)
    assert [(a, b) for a, b in imports() if b[-1][0] == "_" and b[-1] not in modules] == []


def test_no_file_reads_a_private_attribute_that_is_not_its_own():
    for parts, tree in TREES.items():
        every = list(ast.walk(tree))
        attributes = [n for n in every if isinstance(n, ast.Attribute) and n.attr[0] == "_"]
        own = {n.name for n in every if isinstance(n, ast.FunctionDef)} | {"_replace", "_make"}
        own |= {n.id for n in every if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)}
        own |= {n.attr for n in attributes if getattr(n.value, "id", None) == "self"}
        assert {n.attr for n in attributes if n.attr[:2] != "__"} <= own, parts


def test_only_the_basis_takes_a_fourier_transform_or_reads_a_spacing():
    using = {parts for parts, n in nodes(ast.Attribute) if n.attr in ("fft", "spacing", "cell")}
    using |= {parts for parts, n in nodes(ast.ImportFrom) if "fft" in (n.module or "").split(".")}
    assert {parts for parts in using if parts[0] not in PERIODIC_BY_NATURE} == set()


def test_no_two_classes_share_a_name():
    counts = Counter(node.name for _, node in nodes(ast.ClassDef))
    assert [name for name, count in counts.items() if count > 1] == []
