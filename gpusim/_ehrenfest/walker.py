"""Advance one walk after another, in compiled code. It gives the array code's numbers, and far sooner on a CPU."""

from typing import Any

import numpy as np

from .._base.jit import compiled, inlined, not_inlined
from .._base.philox import philox as _philox
from .jobs import LARGEST_DRAW, NO_TARGET, NOT_REACHED
from .jobs import sample_steps as _sample_steps

philox = inlined(_philox)
sample_steps = inlined(_sample_steps)

# So many steps are drawn, then walked, then tallied, each in a simple loop that the compiler can make fast.
CHUNK = 1024
REPLICA_CHUNK = 64  # A replica's trial may end at any step, and the rest of its chunk is wasted.


@not_inlined
def draw(job: Any, first_counter: int, counters: int, draws: np.ndarray) -> None:
    """Fill `draws` with random numbers from 0 to LARGEST_DRAW, two for each Philox counter."""
    word = np.uint64
    realization = word(job.realization)
    key0, key1, key2 = word(job.key[0]), word(job.key[1]), word(job.key[2])
    for k in range(counters):
        counter = word(first_counter + k)
        a, b, c, d = philox(counter & word(0xFFFFFFFF), counter >> word(32), realization, key2, key0, key1)
        draws[2 * k] = (a << word(32) | b) >> word(1)
        draws[2 * k + 1] = (c << word(32) | d) >> word(1)


@not_inlined
def walk(job: Any, left: int, steps: int, draws: np.ndarray, path: np.ndarray) -> None:
    """Fill `path` with the left urn's content: first `left`, and then that after each of the steps."""
    n, slowed_from, free, slow = job.n, job.slowed_from, job.free, job.slow
    path[0] = left
    for k in range(steps):
        right = n - left
        down = draws[k] < left * (slow if left >= slowed_from else free)
        up = LARGEST_DRAW - draws[k] < right * (slow if right >= slowed_from else free)
        left += int(up) - int(down)
        path[k + 1] = left


@not_inlined
def tally(job: Any, accumulators: Any, path: np.ndarray) -> None:
    """Add the part of the path that lies in the window to the sums, and look for the target along all of it."""
    n = job.n
    steps = path.size - 1
    in_window = path[min(max(job.t_burn - accumulators.now, 0), steps) :]
    signed_sum = absolute_sum = moves = 0
    for k in range(in_window.size - 1):
        surplus = n - 2 * in_window[k + 1]
        signed_sum += surplus
        absolute_sum += abs(surplus)
        moves += in_window[k + 1] != in_window[k]
    accumulators.signed_sum += signed_sum
    accumulators.absolute_sum += absolute_sum
    accumulators.moves += moves

    is_sought = job.target != NO_TARGET and accumulators.passage == NOT_REACHED
    if is_sought and abs(job.target - path[0]) <= steps:
        for k in range(steps + 1):
            if path[k] == job.target:
                accumulators.passage = accumulators.now + k
                break


@inlined
def earlier_sample(job: Any, now: int) -> int:
    """Return a sample shortly before step `now`. It is one too early, so that the rounding here does no harm."""
    return max(int(now / job.t_end * (job.samples - 1)) - 1, 0)


@not_inlined
def record_samples(job: Any, now: int, path: np.ndarray, n_left: np.ndarray) -> None:
    """Save the content at each sample that falls on the path, which begins at step `now`."""
    for sample in range(earlier_sample(job, now), job.samples):
        k = sample_steps(job.t_end, job.samples, sample) - now
        if k >= path.size:
            break
        if k >= 0:
            n_left[sample] = path[k]


@not_inlined
def record_snapshots(now: int, path: np.ndarray, snapshot_steps: np.ndarray, snapshots: np.ndarray) -> None:
    """Save the content at each snapshot that falls on the path, which begins at step `now`."""
    for k in range(np.searchsorted(snapshot_steps, now), np.searchsorted(snapshot_steps, now + path.size)):
        snapshots[k] = path[snapshot_steps[k] - now]


@not_inlined
def record_moves(job: Any, now: int, path: np.ndarray, moves: np.ndarray) -> None:
    """Count each move on the path in the first sample that does not come before it."""
    sample = earlier_sample(job, now)
    sample_step = sample_steps(job.t_end, job.samples, sample)
    for k in range(1, path.size):
        while sample_step < now + k:
            sample += 1
            sample_step = sample_steps(job.t_end, job.samples, sample)
        moves[sample] += path[k] != path[k - 1]


@compiled
def advance(
    jobs: np.ndarray, all_accumulators: np.ndarray, n_left: np.ndarray, recordings: Any, current: int, budget: int
) -> int:
    """Run the jobs in turn from `current`, for about `budget` steps. Return the index of the first unfinished one."""
    draws = np.empty(CHUNK, np.int64)
    path_buffer = np.empty(CHUNK + 1, np.int64)
    snapshot_steps, snapshots, moves = recordings
    while current < jobs.size and budget > 0:
        job = jobs[current]
        accumulators = all_accumulators[current]
        now = accumulators.now
        steps = min(CHUNK, job.t_end - now)
        path = path_buffer[: steps + 1]

        draw(job, now // 2, (steps + 1) // 2, draws)
        walk(job, accumulators.left, steps, draws, path)
        tally(job, accumulators, path)
        record_samples(job, now, path, n_left[current])
        if snapshots.size:
            record_snapshots(now, path, snapshot_steps, snapshots[current])
        if moves.size:
            record_moves(job, now, path, moves[current])

        accumulators.now = now + steps
        accumulators.left = path[steps]
        if accumulators.now == job.t_end:
            current += 1
        budget -= CHUNK
    return current


@compiled
def run_trials(jobs: np.ndarray, trials: np.ndarray, bins: np.ndarray, histogram: np.ndarray, budget: int) -> None:
    """Run the replicas' trials in turn, for about `budget` steps. Each job's `start` follows its replica's content."""
    draws = np.empty(REPLICA_CHUNK, np.int64)
    path = np.empty(REPLICA_CHUNK + 1, np.int64)
    current = 0
    while current < trials.size and budget > 0:
        job = jobs[current]
        trial = trials[current]
        draw(job, trial.samples // 2, np.int64(REPLICA_CHUNK // 2), draws)
        walk(job, job.start, np.int64(REPLICA_CHUNK), draws, path)

        samples, least, most = trial.samples, trial.least, trial.most  # Local copies can stay in registers.
        for left in path[1:]:
            order_parameter = abs(job.n - 2 * left)
            samples += 1
            least = min(least, order_parameter)
            most = max(most, order_parameter)
            histogram[bins[order_parameter]] += 1
            if samples >= trial.most_samples or not trial.low < order_parameter < trial.high:
                trial.ended = 1
                current += 1
                break
        job.start = left
        trial.order_parameter = order_parameter
        trial.samples, trial.least, trial.most = samples, least, most
        budget -= REPLICA_CHUNK
