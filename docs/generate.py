"""Write api.md and catalogue.md from the docstrings: python docs/generate.py"""

import enum
import inspect
import re
from pathlib import Path
from typing import Any

import petvi_fast as pv
from petvi_fast import paper
from petvi_fast.compat import ssgw, swtools

NOTICE = "<!-- Written by docs/generate.py from the docstrings. -->\n"
SECTIONS = {
    "Problems": [
        pv.equation,
        pv.Grid,
        pv.RadialGrid,
        pv.UnboundedGrid,
        pv.Problem,
        pv.MatrixProblem,
        pv.Power,
        pv.ModulusPower,
        pv.Nonlinearity,
    ],
    "Solving": [pv.solve, pv.solve_at_power, pv.InnerProductFactor, pv.NormFactor, pv.CustomFactor],
    "Results": [pv.Solution, pv.Status, pv.History, pv.ErrorEstimate, pv.save, pv.load],
    "Errors and warnings": [
        pv.ConvergenceError,
        pv.ResolutionWarning,
        pv.DomainWarning,
        pv.StartWarning,
        pv.AnalysisWarning,
        pv.FlowWarning,
    ],
    "Analysis": [pv.analyze, pv.Analysis, pv.fit_orbit, pv.OrbitFit],
    "Dynamics": [pv.stability, pv.Stability, pv.evolve, pv.Evolution],
    "Many solves": [pv.sweep, pv.continuation, pv.Sweep],
    "Branches": [pv.branch, pv.Branch, pv.Event],
    "The machine": [pv.clear_cache, pv.instructions],
    "petvi_fast.models": [pv.models.Model, pv.models.periodic_wave, pv.models.PeriodicWave],
    "petvi_fast.paper": [paper.reproduce],
    "petvi_fast.compat.swtools and petvi_fast.compat.ssgw": [
        swtools.SRM,
        swtools.SRM2D,
        swtools.NSOM,
        ssgw.SSGW,
    ],
}


def markdown(docstring: str) -> str:
    """A numpydoc docstring, with its lists as Markdown's."""
    prose, *parts = re.split(r"^(\w+)\n-+\n", docstring.replace("``", "`"), flags=re.MULTILINE)
    text = [prose.strip()]
    for title, body in zip(parts[::2], parts[1::2], strict=True):
        if title != "Notes":
            items = [item.partition("\n") for item in re.split(r"\n(?=\S)", body.strip())]
            body = "\n".join(
                f"- `{name}` {' '.join(about.split())}".rstrip() for name, _, about in items
            )
        text.append(f"*{title}*\n\n{body.strip()}")
    return "\n\n".join(text)


def call(item: Any) -> str:
    """The name and arguments, for what a user calls."""
    is_result = inspect.isclass(item) and (
        issubclass(item, (tuple, Exception, enum.Enum))
        or item
        in (
            pv.Solution,
            pv.Analysis,
            pv.Sweep,
            pv.Branch,
            pv.Event,
            pv.Stability,
            pv.Evolution,
            pv.models.Model,
            pv.models.PeriodicWave,
        )
    )
    if is_result:
        return "Model" if item is pv.models.Model else item.__name__
    signature = inspect.signature(item)
    bare = [
        p.replace(annotation=p.empty) for p in signature.parameters.values() if p.name != "self"
    ]
    return item.__name__ + str(inspect.Signature(bare))


def entry(item: Any) -> str:
    lines = [f"### `{call(item)}`", markdown(inspect.getdoc(item) or "")]
    for name, member in inspect.getmembers(item) if inspect.isclass(item) else ():
        function = getattr(member, "fget", getattr(member, "func", member))
        ours = (getattr(function, "__module__", None) or "").startswith("petvi_fast")
        if issubclass(item, pv.Grid) and name not in vars(item):  # it is listed under Grid
            continue
        if ours and not name.startswith("_") and inspect.isroutine(function) and function.__doc__:
            title = call(function) if function is member else name
            lines.append(f"**`.{title}`** {markdown(inspect.getdoc(function) or '')}")
    return "\n\n".join(lines)


def api() -> str:
    parts = [
        f"## {title}\n\n" + "\n\n".join(map(entry, items)) for title, items in SECTIONS.items()
    ]
    scope = "Only the names on this page and in the [catalogue](catalogue.md) are public."
    return f"{NOTICE}# API reference\n\n{scope}\n\n" + "\n\n".join(parts) + "\n"


def catalogue() -> str:
    listing = "\n\n".join(str(model) for _, model in sorted(pv.models.CATALOGUE.items()))
    return (
        f"{NOTICE}# The catalogue\n\n{markdown(inspect.getdoc(pv.models) or '')}\n\n"
        "```python\nimport petvi_fast as pv\n\n"
        "problem = pv.models.gardner(pv.Grid(1024, 80.0), beta=-0.99)\n"
        "assert abs(pv.solve(problem).u - problem.exact).max() < 1e-7\n```\n\n"
        "`petvi models` prints this list. Each equation is the [text](typed.md) that is solved, "
        f"except those of `gpe`, `nls_potential` and `euler_periodic`.\n\n```text\n{listing}\n```\n"
    )


PAGES = {"api.md": api, "catalogue.md": catalogue}

if __name__ == "__main__":
    for name, page in PAGES.items():
        Path(__file__).with_name(name).write_text(page(), "utf-8")
