"""What a running realization points at."""

from typing import NamedTuple

import numpy as np

from .._jit import inlined
from .._layout import COLUMNS
from .lanes import Pointer, pointer


class Particles(NamedTuple):
    """The columns that _layout.py describes, and the realization's outputs."""

    due: Pointer
    transit: Pointer
    aim: Pointer
    flux: Pointer  # by sample: the change of N_L since the sample before
    exits: Pointer
    traced: bool


class Entries(NamedTuple):
    """One step's work space."""

    # By entry, in the order of the particles:
    who: Pointer
    due: Pointer
    transit: Pointer
    turn: Pointer  # the first reversal of its gate at or after the entry
    # For sorting entries, and then crossings:
    key: Pointer
    bucket: Pointer
    edge: Pointer
    # By rank in time:
    time: Pointer
    order: Pointer
    held: Pointer  # when it would reach x = 0


SPARE = 128  # vector loops run past the end of a list


def work_space(slots: int) -> tuple[np.ndarray, np.ndarray]:
    """Room for a step in which every particle enters."""
    return np.empty((6, slots + SPARE)), np.empty((7, slots + SPARE), np.int32)


@inlined
def particles_in(state: np.ndarray, flux: np.ndarray, exits: np.ndarray) -> Particles:
    slots = state.size // COLUMNS
    return Particles(
        pointer(state), pointer(state[slots:]), pointer(state[2 * slots :]), pointer(flux), pointer(exits), exits.size > 0
    )


@inlined
def entries_in(reals: np.ndarray, integers: np.ndarray) -> Entries:
    return Entries(
        who=pointer(integers[0]),
        due=pointer(reals[0]),
        transit=pointer(reals[1]),
        turn=pointer(reals[2]),
        key=pointer(reals[3]),
        bucket=pointer(integers[1]),
        edge=pointer(integers[3:]),
        time=pointer(reals[4]),
        order=pointer(integers[2]),
        held=pointer(reals[5]),
    )
