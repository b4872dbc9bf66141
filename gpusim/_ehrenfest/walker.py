"""One walker after another, compiled: the same numbers as the array code, and far sooner on a CPU."""

from typing import Any

import numpy as np

from .._base.jit import compiled, inlined, not_inlined
from .._base.philox import philox as _philox
from .jobs import TOP
from .jobs import sample_steps as _sample_steps

philox, sample_steps = inlined(_philox), inlined(_sample_steps)
STRETCH = 1024  # steps that are drawn, walked and summed together, each in a loop that suits it
SHORT_STRETCH = 64  # the same for a copy, which may stop at any step


@not_inlined
def draw(job: Any, first_pair: int, pairs: int, draws: np.ndarray) -> None:
    word = np.uint64
    realization, key0, key1, key2 = word(job.realization), word(job.key[0]), word(job.key[1]), word(job.key[2])
    for k in range(pairs):
        pair = word(first_pair + k)
        a, b, c, d = philox(pair & word(0xFFFFFFFF), pair >> word(32), realization, key2, key0, key1)
        draws[2 * k], draws[2 * k + 1] = (a << word(32) | b) >> word(1), (c << word(32) | d) >> word(1)


@not_inlined
def walk(job: Any, left: int, steps: int, draws: np.ndarray, path: np.ndarray) -> None:
    n, slowed_from, free, slow = job.n, job.slowed_from, job.free, job.slow
    path[0] = left
    for k in range(steps):
        right = n - left
        down = draws[k] < left * (slow if left >= slowed_from else free)
        up = TOP - draws[k] < right * (slow if right >= slowed_from else free)
        left += int(up) - int(down)
        path[k + 1] = left


@not_inlined
def add_up(job: Any, tally: Any, steps: int, path: np.ndarray, n_left: np.ndarray) -> None:
    n, window, signed, absolute, moves = job.n, path[min(max(job.t_burn - tally.now, 0), steps) : steps + 1], 0, 0, 0
    for k in range(window.size - 1):
        surplus = n - 2 * window[k + 1]
        signed, absolute, moves = signed + surplus, absolute + abs(surplus), moves + (window[k + 1] != window[k])
    tally.signed_sum += signed
    tally.absolute_sum += absolute
    tally.moves += moves
    if tally.passage < 0 and abs(job.target - path[0]) <= steps and job.target >= 0:
        for k in range(steps + 1):
            if path[k] == job.target:
                tally.passage = tally.now + k
                break
    for sample in range(max(int(tally.now / job.t_end * (job.samples - 1)) - 1, 0), job.samples):
        k = sample_steps(job.t_end, job.samples, sample) - tally.now
        if k > steps:
            break
        if k >= 0:
            n_left[sample] = path[k]
    tally.now += steps
    tally.left = path[steps]


@not_inlined
def note(job: Any, now: int, path: np.ndarray, stops: np.ndarray, at_stops: np.ndarray, moves: np.ndarray) -> None:
    """The content at the snapshots, and each move in the first sample from then on, if there is room for those."""
    for k in range(np.searchsorted(stops, now), np.searchsorted(stops, now + path.size)):
        at_stops[k] = path[stops[k] - now]
    sample, until = max(int(now / job.t_end * (job.samples - 1)) - 1, 0) - 1, -1
    for k in range(1, path.size if moves.size else 0):
        while until < now + k:
            sample += 1
            until = sample_steps(job.t_end, job.samples, sample)
        moves[sample] += path[k] != path[k - 1]


@compiled
def advance(jobs: np.ndarray, tallies: np.ndarray, n_left: np.ndarray, watched: Any, current: int, budget: int) -> int:
    """Run the jobs in turn from `current`, for about `budget` steps. Return the first unfinished one."""
    draws, path = np.empty(STRETCH, np.int64), np.empty(STRETCH + 1, np.int64)
    while current < jobs.size and budget > 0:
        job, tally = jobs[current], tallies[current]
        steps = min(STRETCH, job.t_end - tally.now)
        draw(job, tally.now // 2, (steps + 1) // 2, draws)
        walk(job, tally.left, steps, draws, path)
        stops, at_stops, moves = watched
        if stops.size or moves.size:
            note(job, tally.now, path[: steps + 1], stops, at_stops[current], moves[current])
        add_up(job, tally, steps, path, n_left[current])
        current += tally.now == job.t_end
        budget -= STRETCH
    return current


@compiled
def explore(
    jobs: np.ndarray, trials: np.ndarray, bins: np.ndarray, histogram: np.ndarray, current: int, budget: int
) -> int:
    """Take the legs in turn from `current`, for about `budget` steps. Each job's `start` follows its walker."""
    draws, path = np.empty(SHORT_STRETCH, np.int64), np.empty(SHORT_STRETCH + 1, np.int64)
    while current < trials.size and budget > 0:
        job, trial = jobs[current], trials[current]
        draw(job, trial.samples // 2, np.int64(SHORT_STRETCH // 2), draws)
        walk(job, job.start, np.int64(SHORT_STRETCH), draws, path)
        looks, least, most = trial.samples, trial.least, trial.most
        for left in path[1:]:
            level, looks = abs(job.n - 2 * left), looks + 1
            least, most = min(least, level), max(most, level)
            histogram[bins[level]] += 1
            if looks >= trial.most_samples or not trial.low < level < trial.high:
                trial.ended = 1
                break
        job.start, trial.order_parameter, trial.samples, trial.least, trial.most = left, level, looks, least, most
        current, budget = current + trial.ended, budget - SHORT_STRETCH
    return current
