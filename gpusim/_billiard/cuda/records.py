"""The records and constants that the kernels share with the host.

The kernels' C++ structs are generated from the NumPy types here and in layout.py, so the two sides cannot drift apart.
"""

import numpy as np

from ..._base.replicas import TRIAL
from .. import layout
from ..layout import Variant

C_TYPES = {"f8": "double", "f4": "float", "i8": "long long", "u8": "unsigned long long", "i4": "int", "u4": "unsigned"}
ALIGNMENT = 16  # A thread loads this many bytes with one instruction, if they are aligned.

# This record tells a block where its data lie in the arrays that all blocks of a launch share.
PLACEMENT = np.dtype(
    [
        ("job", "i8"),
        ("particles", "i8"),  # This is the index of its first particle, and of that particle's tag.
        ("scratch", "i8"),  # Its work space in global memory begins after this many float64 numbers.
        ("scratch_capacity", "i8"),  # That work space holds this many events.
        ("content_change", "i8"),  # This and the next two are the indices at which its rows of those arrays begin.
        ("urns", "i8"),
        ("net_crossings", "i8"),
        ("visits", "i8"),  # The buffer of its log begins at this index.
        ("log_capacity", "i8"),  # That buffer holds this many visits.
        ("bins", "i8"),  # Only a trial has the last two: its task's first bin, and the beginning of its histogram.
        ("histogram", "i8"),
    ]
)

# This is the order to copy one replica into another at the time `now`. Each is named by its first particle's index.
BRANCHING = np.dtype([("job", "i8"), ("parent", "i8"), ("child", "i8"), ("stream", "i8"), ("now", "f8")])


def own_fields(variant: Variant) -> list[tuple[str, type]]:
    """Return the fields for the columns that a state has after the coordinates, in the order of those columns."""
    fields: list[tuple[str, type]] = []
    if variant.is_network:
        fields.append(("gate", np.int32))
    if variant.speeds:
        fields.append(("speed", np.float64))
    return fields


def timing_type(variant: Variant) -> np.dtype:
    """Return the type of all that the device keeps of a particle besides its four coordinates."""
    fields = [("entry_time", np.float64), ("transit_time", layout.REALS[variant.precision]), *own_fields(variant)]
    packed = np.dtype(fields, align=True)
    size = -(-packed.itemsize // ALIGNMENT) * ALIGNMENT
    names, formats = zip(*fields, strict=True)
    return np.dtype({"names": names, "formats": formats, "itemsize": size}, align=True)


def particle_type(variant: Variant) -> np.dtype:
    """Return the type of the kernels' `Particle`."""
    return np.dtype([("timing", timing_type(variant)), ("coordinates", layout.REALS[variant.precision], 4)])


def given_type(variant: Variant) -> np.dtype:
    """Return the type of one particle of a start that the host hands over. Its motion holds at the time `delay`."""
    motion = [(name, np.float64) for name in ("delay", "x", "y", "vx", "vy")]
    return np.dtype([*motion, *own_fields(variant)], align=True)


def event_bytes(variant: Variant) -> int:
    """Return what each event takes in a step's work space: two times, two labels and one counter."""
    label_bytes = 8 if variant.is_network else 4
    return 2 * 8 + 2 * label_bytes + 4


def struct_for(name: str, record: np.dtype, alignment: int | None = None) -> str:
    """Return a C++ struct with the fields of a NumPy record. It fails to compile if its size differs."""
    members = []
    for field in record.names or ():
        element = record[field].base
        extents = "".join(f"[{extent}]" for extent in record[field].shape)
        members.append(f"    {C_TYPES[f'{element.kind}{element.itemsize}']} {field}{extents};")
    head = f"struct alignas({alignment}) {name} {{" if alignment else f"struct {name} {{"
    check = f'static_assert(sizeof({name}) == {record.itemsize}, "the NumPy type of {name} must be aligned");'
    return "\n".join([head, *members, "};", check])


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
    switches = {
        "COUNTS_SECOND_CHANNEL": variant.has_second_channel,
        "IS_NETWORK": variant.is_network,
        "HAS_SPEEDS": variant.speeds,
        "CAN_LOG": variant.logged,
    }
    sizes = {
        "PASSAGES": variant.passages,
        "PARTICLE_BYTES": particle_type(variant).itemsize,
        "EVENT_BYTES": event_bytes(variant),
    }
    records = {
        "Job": layout.JOB,
        "Accumulators": variant.accumulators,
        "UrnRecord": layout.URN,
        "Visit": layout.VISIT,
        "GivenStart": given_type(variant),
        "Placement": PLACEMENT,
        "Trial": TRIAL,
        "Branching": BRANCHING,
    }
    return "\n".join(
        [
            f"using Real = {C_TYPES[f'f{real.itemsize}']};",
            *(f"#define {name} {int(value)}" for name, value in switches.items()),
            *(f"inline constexpr int {name} = {value};" for name, value in sizes.items()),
            *shared_constants(),
            *(struct_for(name, record) for name, record in records.items()),
            struct_for("Timing", timing_type(variant), ALIGNMENT),
        ]
    )
