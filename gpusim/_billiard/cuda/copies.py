"""The host side of kernels/copies.cu. The particles stay on the device; only the ledgers and the legs travel."""

import time

import numpy as np

from ..._base.copies import LEG, Gas, Run
from ..._base.engine import State
from ..layout import JOB, PAGE, RUNNING, slots
from ..states.course import Setup, check_sound, fresh_gases
from .engine import FIRST_BUDGET, next_budget
from .memory import NOTHING, Gases, as_given, as_state
from .shape import ENTRY_BYTES, fitted, shape_for
from .source import Kernels

BIRTH = np.dtype([*((name, "i8") for name in ("job", "parent", "child", "stream")), ("now", "f8")])
ERRAND = np.dtype([(name, "i8") for name in ("job", "offset", "bins", "histogram")])
# Gate visits of a block in one launch. A block whose leg has ended waits for the others, so launches are short.
MOST_BUDGET = 200_000
USUAL_CROWD = 4  # blocks on a multiprocessor, for which the steps are cut


class CudaCopies:
    """One task's part of a `CudaBank`."""

    def __init__(self, bank: "CudaBank", number: int, count: int) -> None:
        self.bank, self.number, self.job = bank, number, bank.jobs[number : number + 1]
        self.size, self.ledgers = slots(int(self.job["n"][0])), np.zeros(count, bank.setup.variant.ledger)
        self.offsets, self.pages = bank.gases.offsets[number] + self.size * np.arange(count), range(self.size // PAGE)

    def start(self, copies: np.ndarray, n_right: int, streams: np.ndarray) -> None:
        fresh, gases = fresh_gases(self.bank.setup, self.job, n_right, streams), self.bank.gases
        with self.bank.gpu.current():
            if fresh.is_plain():
                gases.start(fresh.jobs, fresh.ledgers, self.offsets[copies], NOTHING, self.pages)
            for k in () if fresh.is_plain() else range(copies.size):
                state, one = fresh.begin(k), slice(k, k + 1)
                assert state is not None
                given = gases.moved(as_given(state))
                gases.start(fresh.jobs[one], fresh.ledgers[one], self.offsets[copies[one]], given, self.pages)
        self.ledgers[copies] = fresh.ledgers
        check_sound(fresh.ledgers)

    def branch(self, parents: np.ndarray, children: np.ndarray, streams: np.ndarray, kick: float) -> None:
        self.ledgers[children], births, gases = self.ledgers[parents], np.zeros(parents.size, BIRTH), self.bank.gases
        births["job"], births["parent"], births["child"] = self.number, self.offsets[parents], self.offsets[children]
        births["stream"], births["now"] = streams, self.ledgers["now"][parents]
        with self.bank.gpu.current():
            arguments = self.bank.jobs_there, gases.moved(births), gases.records, gases.tags, np.float64(kick)
            gases.kernels.branch((parents.size, len(self.pages)), (128,), arguments)

    def saved(self) -> State:
        with self.bank.gpu.current():
            records = self.bank.gases.get(self.offsets[0], self.offsets[-1] + self.size).reshape(-1, self.size)
        states = [as_state(each) for each in records[self.ledgers["status"] == RUNNING]]
        return {"ledgers": self.ledgers, "states": np.ravel(states)}

    def load(self, saved: State) -> None:
        self.ledgers[:] = saved["ledgers"]
        used = np.flatnonzero(self.ledgers["status"] == RUNNING)
        with self.bank.gpu.current():
            for copy, state in zip(used, saved["states"].reshape(used.size, -1), strict=True):
                self.bank.gases.set(self.offsets[copy], state)
            self.bank.gases.start(
                self.job.repeat(used.size), self.ledgers[used], self.offsets[used], NOTHING, self.pages
            )


class CudaBank:
    """The legs of all of its tasks go into the same launches."""

    def __init__(self, kernels: Kernels, setup: Setup, wanted: list[tuple[Gas, int]]) -> None:
        self.kernels, self.gpu, self.setup, self.budget = kernels, kernels.gpu, setup, FIRST_BUDGET
        sizes, what = np.array([count * slots(gas.n) for gas, count in wanted]), f"{wanted[0][1]} copies"
        with self.gpu.current():
            self.gases = Gases(
                kernels, setup, sizes, np.array([16 * gas.n + 512 * count for gas, count in wanted]), what
            )
            wanted = wanted[: self.gases.count]
            self.jobs = jobs = np.concatenate([gas.job for gas, _ in wanted], dtype=JOB)
            self.shape = shape_for(jobs, USUAL_CROWD * self.gpu.multiprocessors, kernels.limits)
            # A look, each t_end, falls between two slots.
            jobs["step"] = jobs["t_end"] / np.ceil(jobs["t_end"] / fitted(jobs, self.shape))
            bins = [gas.bins() for gas, _ in wanted]
            self.first_bins = np.cumsum([0, *map(len, bins)])
            self.jobs_there, self.bins = self.gases.moved(jobs), self.gpu.cupy.asarray(np.concatenate(bins))
        self.members = [CudaCopies(self, number, count) for number, (_, count) in enumerate(wanted)]

    def advance(self, runs: list[Run]) -> None:
        going = [np.flatnonzero(run.legs["ended"] == 0) for run in runs]
        copies = [run.legs["copy"][chosen] for run, chosen in zip(runs, going, strict=True)]
        legs = np.concatenate([run.legs[chosen] for run, chosen in zip(runs, going, strict=True)])
        ledgers = np.concatenate([run.copies.ledgers[chosen] for run, chosen in zip(runs, copies, strict=True)])
        counts, histograms = [chosen.size for chosen in going], np.cumsum([0, *(run.histogram.size for run in runs)])
        errands = np.zeros(legs.size, ERRAND)
        errands["job"], errands["histogram"] = np.repeat(
            [[run.copies.number for run in runs], histograms[:-1]], counts, 1
        )
        errands["offset"] = np.concatenate(
            [run.copies.offsets[chosen] for run, chosen in zip(runs, copies, strict=True)]
        )
        errands["bins"] = self.first_bins[errands["job"]]

        legs, ledgers, seen = self._launch(errands, legs, ledgers, int(histograms[-1]))
        check_sound(ledgers)
        for k, (run, first) in enumerate(zip(runs, np.cumsum([0, *counts]), strict=False)):
            part = slice(first, first + counts[k])
            run.legs[going[k]], run.copies.ledgers[copies[k]] = legs[part], ledgers[part]
            run.histogram[:] += seen[histograms[k] : histograms[k + 1]]

    def _launch(self, errands: np.ndarray, legs: np.ndarray, ledgers: np.ndarray, bins: int) -> tuple[np.ndarray, ...]:
        gases, cupy, room = self.gases, self.gpu.cupy, self.shape.room
        crowd = min(legs.size, USUAL_CROWD * self.gpu.multiprocessors)
        threads = shape_for(self.jobs, crowd, self.kernels.limits).threads
        with self.gpu.current():
            there, seen = [gases.moved(records) for records in (errands, legs, ledgers)], cupy.zeros(bins, np.int64)
            arrays = (
                cupy.zeros(legs.size, np.int32),
                gases.records,
                gases.tags,
                gases.scratch,
                self.bins,
                seen,
                *gases.walls,
            )
            arguments, began = (
                (self.jobs_there, *there, *arrays, np.int32(room), np.int32(self.budget)),
                time.perf_counter(),
            )
            self.kernels.advance((legs.size,), (threads,), arguments, shared_mem=ENTRY_BYTES * room)
            legs, ledgers = there[1].get().view(LEG), there[2].get().view(ledgers.dtype)
            if not legs["ended"].all():
                self.budget = min(next_budget(self.budget, time.perf_counter() - began), MOST_BUDGET)
            return legs, ledgers, seen.get()
