"""What a model knows of the text that it was read from."""

from collections.abc import Mapping
from typing import Any, Protocol


class Written(Protocol):
    """An equation that was given as text. Printed, it shows the L and N that it was split into."""

    @property
    def text(self) -> str: ...
    @property
    def time(self) -> str: ...
    @property
    def letters(self) -> tuple[str, ...]: ...
    @property
    def is_pde(self) -> bool: ...
    @property
    def unknowns(self) -> tuple[str, ...]: ...
    @property
    def obstacle(self) -> str | None:
        """Why `solve` cannot seek a wave, although the equation may be run in time."""

    @property
    def is_real(self) -> bool:
        """Whether the split holds only for real fields."""

    @property
    def integrated(self) -> tuple[bool, ...]:
        """Whether each row has lost a factor that vanishes at k = 0, as a derivative does."""

    @property
    def radial_only(self) -> str | None:
        """Why a radial equation says nothing of perturbations that depend on the angle."""

    def is_radial(self, values: Mapping[str, Any]) -> bool:
        """Whether a Cartesian text could be stated with ``radial=True``, for these values."""

    @property
    def fields_may_be_waves(self) -> bool:
        """Whether the fields that make L singular look like waves that lack their frequency."""
