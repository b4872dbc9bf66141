"""Lay out the cells through which the CPU engine walks, in cpu/flights/cell_walk.py.

The CPU tries eight hints with one instruction, so it has cells of its own, of a size at which most hold up to eight.
Its *grid* is one float32 array of three parts:

the head        eight numbers: x and y of the cells' lower left corner, the side of a cell, the allowance for rounding,
                the number of cells along x and along y, and two spare ones. A chamber without cells has only zeros.
the cells       a row of four for each cell, with a number for each way in which a path may go: right and up, left and
                up, right and down, left and down. An empty cell has the side of the largest square of empty cells that
                extends that way from it. An occupied cell has −1 times the index of its first block.
the blocks      eight rows of eight numbers for each eight hints of a cell. The first seven rows are the first seven
                numbers of the hints, which walls.py describes. The last is 1 if the cell has a further block.
"""

import math

import numpy as np

from ..layout import DISC, DISPERSING, FOCUSING
from .cells import listed_by_cell

NO_GRID = np.zeros(8, np.float32)
BLOCK = 8  # hints
# These sides are tried, in units of the side of a square with one wall's share of the box.
SIDES = 2.0, 1.7, 1.4, 1.2, 1.0, 0.8, 0.6
MOST_BLOCKS = 1.1  # The first side is taken at which an occupied cell has no more blocks than this, on average.
MOST_CELLS = 2**18
SHORT_ARC = 0.9  # An arc is hinted at by its chord if the cosine of half its angle is above this.


def _empty_squares_up_and_right(is_empty: np.ndarray) -> np.ndarray:
    """Return the side of the largest square of empty cells that has each cell as its lower left corner."""
    layers, columns = is_empty.shape
    numbers = np.arange(columns)
    sides = np.zeros((layers + 1, columns + 1), np.int64)
    run_upwards = np.zeros(columns, np.int64)
    for layer in reversed(range(layers)):
        run_upwards = np.where(is_empty[layer], run_upwards + 1, 0)
        next_occupied = np.minimum.accumulate(np.where(is_empty[layer], columns, numbers)[::-1])[::-1]
        shorter_run = np.minimum(run_upwards, next_occupied - numbers)
        sides[layer, :-1] = np.minimum(shorter_run, sides[layer + 1, 1:] + 1)
    return sides[:-1, :-1]


def _empty_squares(is_empty: np.ndarray) -> np.ndarray:
    """Return for each cell the sides of the largest squares of empty cells that have it as a corner.

    `is_empty` is over (layer, column). The result has a third axis for the four ways in which a square can extend.
    """
    ways = [np.s_[::up, ::right] for up in (1, -1) for right in (1, -1)]
    return np.stack([_empty_squares_up_and_right(is_empty[way])[way] for way in ways], axis=-1)


def _tighter_hints(rows: np.ndarray, hints: np.ndarray, allowance: float) -> np.ndarray:
    """Return the walls' hints, with those of discs and arcs changed so that they rule out more paths."""
    hints = hints.copy()
    kinds = rows[:, 3]
    # A path can hit a circle from outside only if the centre lies ahead, which rules out the one that it has just left.
    hints[kinds >= DISPERSING, 5] = hints[kinds >= DISPERSING, 7]

    is_short_arc = (kinds >= FOCUSING) & (kinds < DISC) & (rows[:, 6] > SHORT_ARC)
    x, y, radius, kind, ex, ey, cos, sin = rows[is_short_arc].T
    half_chord, height = radius * sin, radius * (1 - cos)
    forwards = np.where(kind == FOCUSING, half_chord, -half_chord)  # The gas is on the left of the chord.
    # The arc rises above its chord, and a path can hit its front while it passes the chord at a slant from behind.
    beside = height + 2 * half_chord * sin + allowance
    along = half_chord + allowance
    chord = x + radius * cos * ex, y + radius * cos * ey, -forwards * ey, forwards * ex
    hints[is_short_arc, :6] = np.column_stack([*chord, beside, along])
    return hints


def _blocks(hints: np.ndarray, counts: np.ndarray, first_blocks: np.ndarray) -> np.ndarray:
    """Return the hints of all cells in blocks. A cell has `counts` hints, and its blocks begin at `first_blocks`."""
    padded = np.zeros((first_blocks[-1] * BLOCK, 8), np.float32)
    padded[:, 4] = -np.inf  # No path passes near enough to the spare hints that fill up a cell's last block.
    cells = np.repeat(np.arange(counts.size), counts)
    within_cell = np.arange(len(hints)) - (np.cumsum(counts) - counts)[cells]
    padded[first_blocks[cells] * BLOCK + within_cell] = hints
    blocks = padded.reshape(-1, BLOCK, 8).transpose(0, 2, 1)
    blocks[:, 7] = 1
    blocks[first_blocks[1:][counts > 0] - 1, 7] = 0
    return blocks


def cpu_grid(rows: np.ndarray, hints: np.ndarray, box: np.ndarray, allowance: float) -> np.ndarray:
    """Return the grid for walls with these rows and these hints, which lie in `box`."""
    corner, spans = box[0] - allowance, box[1] - box[0] + 2 * allowance
    for factor in SIDES:
        side = max(factor * math.sqrt(np.prod(spans) / len(rows)), max(spans) / math.sqrt(MOST_CELLS))
        columns, layers = (math.ceil(span / side) for span in spans)
        head = np.array([*corner, side, allowance, columns, layers, 0, 0])
        first_hints, members = listed_by_cell(rows, head, columns, layers, 2 * allowance)
        counts = np.diff(first_hints)
        block_counts = -(-counts // BLOCK)
        # Where the walls overlap in heaps, smaller cells would hold just as many.
        if block_counts.sum() <= MOST_BLOCKS * np.count_nonzero(counts) or members.size > BLOCK * len(rows):
            break

    first_blocks = np.append(0, np.cumsum(block_counts))
    is_empty = (counts == 0).reshape(layers, columns)
    cells = np.where(is_empty[..., None], _empty_squares(is_empty), -first_blocks[:-1].reshape(layers, columns, 1))
    blocks = _blocks(_tighter_hints(rows, hints, allowance)[members], counts, first_blocks)
    grid = np.concatenate([head, cells, blocks], axis=None, dtype=np.float32)
    return np.pad(grid, (0, -grid.size % 8))  # The next chamber's hints must begin at a whole row.
