"""The tables and figures of Álvarez and Durán, "Petviashvili type methods for traveling wave
computations: I. Analysis of convergence", recomputed through the public interface."""

from ._report import reproduce

__all__ = ["reproduce"]
