"""Array types, and the step that makes an array part of a frozen record."""

from __future__ import annotations

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from geowind.errors import InputError

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]


def own_floats(record: object, subject: str, *fields: str) -> None:
    """Replace fields of a frozen record with finite, contiguous float64 copies.

    The copies stay writeable: numba would compile every kernel again for read-only arrays.
    """
    for field in fields:
        values = np.array(getattr(record, field), dtype=np.float64, order="C")
        if not np.isfinite(values).all():
            raise InputError(f"{subject} has a missing or infinite value in {field}.")
        object.__setattr__(record, field, values)
