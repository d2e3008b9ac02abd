"""Waves as files, tables and pictures."""

from .stored_model import Info
from .tables import dataset, require_a_line, space_of, wave_to_xarray, write_csv
from .wave_file import (
    STORED_NUMBERS,
    STORED_TEXT,
    WAVE_FORMAT,
    WAVE_VERSION,
    wave_format,
    write_wave,
)
from .wave_picture import draw_wave

__all__ = [
    "STORED_NUMBERS",
    "STORED_TEXT",
    "WAVE_FORMAT",
    "WAVE_VERSION",
    "Info",
    "dataset",
    "draw_wave",
    "require_a_line",
    "space_of",
    "wave_format",
    "wave_to_xarray",
    "write_csv",
    "write_wave",
]
