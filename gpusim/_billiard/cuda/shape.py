"""How large a block is, and how long its steps are, so that a step's entries fit in shared memory."""

from typing import NamedTuple

import numpy as np

BLOCK_SIZES = (64, 128, 256)
ENTRY_BYTES = 28
ROOM_PER_THREAD = 4.5  # with this, the shared memory of sm_80 holds 1024 threads, as its registers do
SHORTEST_SHARE = 1 / 8  # of a full step; below it, scanning costs more than shared memory saves


class Shape(NamedTuple):
    threads: int
    room: int  # entries in shared memory: a multiple of 32, and at least 64


def _carried(jobs: np.ndarray) -> np.ndarray:
    """About how many are still inbound when a step begins."""
    return np.minimum(
        jobs["visit_rate"] * jobs["half_length"] * np.pi / 2, np.minimum(jobs["threshold"], jobs["n"] / 2)
    )


def _usable(room: int) -> float:
    return room - 3.5 * room**0.5  # leaves room for the count's scatter


def shape_for(jobs: np.ndarray) -> Shape:
    span = np.where(jobs["look"] > 0, np.minimum(jobs["step"], jobs["look"]), jobs["step"])
    load = np.median(jobs["visit_rate"] * span + _carried(jobs))
    shapes = [Shape(threads, int(ROOM_PER_THREAD * threads)) for threads in BLOCK_SIZES]
    return next((shape for shape in shapes if load <= 1.25 * _usable(shape.room)), shapes[-1])


def fitted(jobs: np.ndarray, shape: Shape) -> np.ndarray:
    """The jobs with steps cut to fit, where that pays. No result depends on the step."""
    jobs = jobs.copy()
    jobs["step"] = np.where(jobs["look"] > 0, np.minimum(jobs["step"], jobs["look"]), jobs["step"])
    fitting = (_usable(shape.room) - _carried(jobs)) / jobs["visit_rate"]
    jobs["step"] = np.where(fitting > SHORTEST_SHARE * jobs["step"], np.minimum(fitting, jobs["step"]), jobs["step"])
    return jobs
