"""The public names and their arguments. Run it to print them: python tests/interface.py"""

import importlib
import inspect
import json

MODULES = """analysis cli compat.ssgw compat.swtools factors grid models nonlinearities paper plot
problem reference solvers solvers.solution storage sweeps"""


def arguments(item):
    try:
        return [
            str(p.replace(annotation=p.empty)) for p in inspect.signature(item).parameters.values()
        ]
    except (TypeError, ValueError):
        return []


def interface():
    found = {}
    for suffix in ["", *(f".{name}" for name in MODULES.split())]:
        module = importlib.import_module("petvi_fast" + suffix)
        for name in module.__all__:
            item = getattr(module, name)
            found[f"petvi_fast{suffix}.{name}"] = arguments(item)
            inherited = {*dir(Exception), *dir(str), *dir(tuple)}
            for member in dir(item) if inspect.isclass(item) and suffix != ".reference" else ():
                if not member.startswith("_") and member not in inherited:
                    found[f"petvi_fast{suffix}.{name}.{member}"] = arguments(getattr(item, member))
    return found


if __name__ == "__main__":
    rows = (f"{json.dumps(name)}: {json.dumps(given)}" for name, given in interface().items())
    print("{\n" + ",\n".join(rows) + "\n}")
