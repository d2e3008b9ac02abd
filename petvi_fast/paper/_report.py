"""Write the paper's results to a folder."""

from pathlib import Path

from .._support.files import PathLike, atomic
from .._support.machine import optional
from ._experiments import Experiments
from ._figures import FIGURES
from ._tables import tables


def reproduce(folder: PathLike) -> str:
    """Write `tables.txt` and `figure1.png` to `figure6.png` in a folder, and return the tables."""
    Figure = optional("matplotlib.figure", "plot").Figure
    out = Path(folder)
    out.mkdir(parents=True, exist_ok=True)
    runs = Experiments()
    text = tables(runs)
    with atomic(out / "tables.txt") as file:
        file.write(text.encode())
    for number, draw in enumerate(FIGURES, 1):
        figure = Figure((10, 3.6), layout="constrained")
        draw(figure, runs)
        figure.suptitle(draw.__doc__)
        with atomic(out / f"figure{number}.png") as file:
            figure.savefig(file, format="png", dpi=90)
    return text
