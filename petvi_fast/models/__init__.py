"""Named equations. ``models.NAME(grid, **parameters)`` returns a `Problem`.

Leave the grid out for a default that resolves the wave. `CATALOGUE` describes every entry,
and `Problem.exact` holds the closed-form wave where one is known.
"""

from ._catalogue import CATALOGUE
from ._catalogue import CatalogueEntry as Model
from ._condensates import gpe
from ._euler import PeriodicWave, euler_periodic, euler_solitary, periodic_wave
from ._optics import (
    cubic_quintic_nls,
    fractional_nls,
    nls,
    nls_potential,
    saturable_nls,
    second_harmonic,
)
from ._water import (
    bbm,
    benjamin1d,
    benjamin2d,
    benjamin_ono,
    boussinesq,
    fractional_kdv,
    gardner,
    gkdv,
    ilw,
    kawahara,
    kp1,
    whitham,
    zakharov_kuznetsov,
)

__all__ = [
    "CATALOGUE",
    "Model",
    "PeriodicWave",
    "bbm",
    "benjamin1d",
    "benjamin2d",
    "benjamin_ono",
    "boussinesq",
    "cubic_quintic_nls",
    "euler_periodic",
    "euler_solitary",
    "fractional_kdv",
    "fractional_nls",
    "gardner",
    "gkdv",
    "gpe",
    "ilw",
    "kawahara",
    "kp1",
    "nls",
    "nls_potential",
    "periodic_wave",
    "saturable_nls",
    "second_harmonic",
    "whitham",
    "zakharov_kuznetsov",
]
