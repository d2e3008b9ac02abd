"""Write waves as files, tables and pictures."""

from .stored_text import SAME_EQUATION, Info, unpack_text, unpacked_numbers
from .tables import (
    column_dimensions,
    coordinates,
    dataset,
    numbers_of,
    require_one_dimension,
    space_of,
    wave_to_xarray,
    weights_along,
    weights_of,
    write_csv,
)
from .wave_file import STORED_NUMBERS, WAVE_FORMAT, WAVE_VERSION, wave_format, write_wave
from .wave_picture import draw_wave

__all__ = [
    "SAME_EQUATION",
    "STORED_NUMBERS",
    "WAVE_FORMAT",
    "WAVE_VERSION",
    "Info",
    "column_dimensions",
    "coordinates",
    "dataset",
    "draw_wave",
    "numbers_of",
    "require_one_dimension",
    "space_of",
    "unpack_text",
    "unpacked_numbers",
    "wave_format",
    "wave_to_xarray",
    "weights_along",
    "weights_of",
    "write_csv",
    "write_wave",
]
