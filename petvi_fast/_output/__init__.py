"""Write waves as files, tables and pictures."""

from .stored_model import Info
from .tables import (
    column_dimensions,
    dataset,
    require_one_dimension,
    space_of,
    wave_to_xarray,
    write_csv,
)
from .wave_file import STORED_NUMBERS, WAVE_FORMAT, WAVE_VERSION, wave_format, write_wave
from .wave_picture import draw_wave

__all__ = [
    "STORED_NUMBERS",
    "WAVE_FORMAT",
    "WAVE_VERSION",
    "Info",
    "column_dimensions",
    "dataset",
    "draw_wave",
    "require_one_dimension",
    "space_of",
    "wave_format",
    "wave_to_xarray",
    "write_csv",
    "write_wave",
]
