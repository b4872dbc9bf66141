"""The records and constants that the kernels share with the host, written out as C++.

They are generated from the NumPy types and from the constants in layout.py, so the two sides cannot drift apart.
"""

import numpy as np

from ..._base.replicas import TRIAL
from .. import layout
from ..layout import Variant

C_TYPES = {"f8": "double", "f4": "float", "i8": "long long", "i4": "int", "u4": "unsigned"}

# Where the data of one trial lie among those of all the tasks in a launch.
TRIAL_OFFSETS = np.dtype([(name, "i8") for name in ("job", "particles", "bins", "histogram")])

# The order to copy one replica into another at the time `now`. Both are named by the offsets of their particles.
BRANCHING = np.dtype([("job", "i8"), ("parent", "i8"), ("child", "i8"), ("stream", "i8"), ("now", "f8")])


def struct_for(name: str, record: np.dtype) -> str:
    """Return a C++ struct with the fields of a NumPy record. It fails to compile if its size differs."""
    members = []
    for field in record.names or ():
        element = record[field].base
        extents = "".join(f"[{extent}]" for extent in record[field].shape)
        members.append(f"    {C_TYPES[f'{element.kind}{element.itemsize}']} {field}{extents};")
    check = f'static_assert(sizeof({name}) == {record.itemsize}, "the NumPy type of {name} must be aligned");'
    return "\n".join([f"struct {name} {{", *members, "};", check])


def shared_constants() -> list[str]:
    """Return a C++ definition of each constant in layout.py that is a single finite number."""
    definitions = []
    for name, value in vars(layout).items():
        if name.isupper() and type(value) is int:
            c_type = "int" if abs(value) < 2**31 else "long long"
            definitions.append(f"inline constexpr {c_type} {name} = {value};")
        elif name.isupper() and type(value) is float and np.isfinite(value):
            definitions.append(f"inline constexpr double {name} = {value!r};")
    return definitions


def generated_header(variant: Variant) -> str:
    """Return the text that the kernels include as "generated.cuh"."""
    real = np.dtype(layout.REALS[variant.precision])
    records = {
        "Job": layout.JOB,
        "Accumulators": variant.accumulators,
        "Trial": TRIAL,
        "TrialOffsets": TRIAL_OFFSETS,
        "Branching": BRANCHING,
    }
    return "\n".join(
        [
            f"using Real = {C_TYPES[f'f{real.itemsize}']};",
            f"#define OWN_COUNTED {len(variant.own_counts)}",
            f"constexpr int PASSAGES = {variant.passages};",
            *shared_constants(),
            *(struct_for(name, record) for name, record in records.items()),
        ]
    )
