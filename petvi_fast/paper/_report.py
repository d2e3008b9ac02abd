"""Write the paper's results to a folder."""

from pathlib import Path

from .._support.files import PathLike, atomic
from .._support.machine import optional
from ._experiments import GAMMAS, PLANE, Experiments
from ._figures import FIGURES
from ._tables import tables
from ._whole_plane import WHOLE_PLANE, both_lumps, whole_plane_tables


def reproduce(folder: PathLike, *, whole_plane: bool = False) -> str:
    """Write `tables.txt` and `figure1.png` to `figure6.png` in a folder, and return the tables.

    With `whole_plane`, further tables compare the lumps with those on an unbounded grid.
    """
    Figure = optional("matplotlib.figure", "plot").Figure
    out = Path(folder)
    out.mkdir(parents=True, exist_ok=True)
    runs = Experiments()
    text = tables(runs)
    if whole_plane:
        assert runs.lumps.u is not None
        periodic = zip(GAMMAS, runs.lumps.u, strict=True)
        lumps = {gamma: both_lumps(gamma, u, PLANE, WHOLE_PLANE) for gamma, u in periodic}
        text += "\n" + whole_plane_tables(lumps)
    with atomic(out / "tables.txt") as file:
        file.write(text.encode())
    for number, draw in enumerate(FIGURES, 1):
        figure = Figure((10, 3.6), layout="constrained")
        draw(figure, runs)
        figure.suptitle(draw.__doc__)
        with atomic(out / f"figure{number}.png") as file:
            figure.savefig(file, format="png", dpi=90)
    return text
