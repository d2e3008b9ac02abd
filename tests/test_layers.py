"""The structure of docs/architecture.md."""

import ast

from cases import ROOT

SOURCE = ROOT / "petvi_fast"
TREES = {
    path.relative_to(SOURCE).with_suffix("").parts: ast.parse(path.read_text("utf-8"))
    for path in SOURCE.rglob("*.py")
}

# The modules that are not listed are what is to be solved, and stand at the bottom.
LAYERS = [
    "_engine",
    "solvers",
    "analysis dynamics models",
    "plot storage _stored_problem _tables sweeps branches",
    "cli compat paper reference __init__ __main__",
]
HEIGHT = {name: height for height, names in enumerate(LAYERS, 1) for name in names.split()}


def imports():
    """Each module's path, with the path of each thing that it imports from the package."""
    for parts, tree in TREES.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom) and node.level:
                base = (*parts[: -node.level], *(node.module.split(".") if node.module else ()))
                for alias in node.names:
                    yield parts, (*base, alias.name)


def test_imports_point_down():
    upward = {(a[-1], b[0]) for a, b in imports() if HEIGHT.get(b[0], 0) > HEIGHT.get(a[0], 0)}
    conveniences = {("solution", name) for name in ("storage", "plot", "_tables")}
    assert upward == {*conveniences, ("_report", "plot"), ("_evolution", "_tables")}


def test_only_the_engine_imports_the_core():
    assert {a[0] for a, b in imports() if b[0] == "_core"} == {"_engine"}


def test_a_package_is_used_through_its_init():
    reaching = [(a, b) for a, b in imports() if a[0] != b[0] != "_support" and b[:2] in TREES]
    assert reaching == []


def test_no_private_name_is_imported_from_another_file():
    modules = {parts[-1] for parts in TREES} | {"_core", "_engine", "_basis", "__version__"}
    assert [(a, b) for a, b in imports() if b[-1][0] == "_" and b[-1] not in modules] == []


def test_no_file_reads_a_private_attribute_that_is_not_its_own():
    for parts, tree in TREES.items():
        nodes = list(ast.walk(tree))
        attributes = [n for n in nodes if isinstance(n, ast.Attribute) and n.attr[0] == "_"]
        own = {n.name for n in nodes if isinstance(n, ast.FunctionDef)} | {"_replace", "_make"}
        own |= {n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)}
        own |= {n.attr for n in attributes if getattr(n.value, "id", None) == "self"}
        assert {n.attr for n in attributes if n.attr[:2] != "__"} <= own, parts


def test_methods_do_not_ask_what_kind_of_problem_they_have():
    for parts, tree in TREES.items():
        if parts[0] in ("solvers", "analysis", "sweeps", "branches", "dynamics", "_engine"):
            names = {n.id for n in ast.walk(tree) if isinstance(n, ast.Name)}
            assert "MatrixProblem" not in names, parts
            assert "Problem" not in names, parts
