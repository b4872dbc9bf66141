"""Read the records of a stopped run, which an earlier release may have written with other fields."""

import numpy as np

from ..layout import Variant

# These fields had other names in the records of releases up to 1.2.
RELEASED_NAMES = {"gate_samples": "looks", "signed_sum": "signed", "absolute_sum": "absolute"}


def copy_by_name(stored: np.ndarray, records: np.ndarray) -> None:
    """Copy each stored field into the field of that name. A field that was not stored keeps its value."""
    stored_names = stored.dtype.names or ()
    for name in records.dtype.names or ():
        for stored_name in (name, RELEASED_NAMES.get(name)):
            if stored_name in stored_names:
                records[name] = stored[stored_name]
                break


def restored_accumulators(variant: Variant, stored: np.ndarray) -> np.ndarray:
    """Return stored accumulators in today's record. Those that are newer than the file have their first values."""
    accumulators = variant.new_accumulators(stored.size)
    copy_by_name(stored, accumulators)
    return accumulators
