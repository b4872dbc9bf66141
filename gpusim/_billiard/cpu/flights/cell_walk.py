"""Find the next walls of many particles at once, in a chamber that is divided into cells.

Each path walks from cell to cell, until it has a hit that lies within the cells that it has seen. One path's walk is
full of branches that a processor cannot predict. So a group of paths walks together, in rounds, and each round works
through plain lists:

1. `cross_cells` moves each walking path on by one cell, or across a whole square of empty cells, a tile at a time.
2. `list_pairs` tries the hints of the occupied cells, eight at a time, and pairs each path with the walls it may hit.
3. `try_pairs` works out the exact distances of those pairs, a tile at a time, and keeps each path's nearest hit.
4. `drop_finished` removes the paths whose nearest hit is now certain.

A hint is a rough float32 copy of a wall, and a block holds eight hints of one cell. The cells lie in columns along x
and layers along y. walls.py says what counts as a hit, and shapes/cpu_grid.py gives the layout of cells and blocks.
"""

from math import inf
from typing import Any, NamedTuple

import numpy as np

from ...._base.jit import inlined, not_inlined
from ...layout import DISPERSING, FOCUSING
from ..access import (
    fill_eight,
    list_byte,
    list_lanes,
    load,
    load_eight,
    load_rows,
    on_stack,
    shifted,
    store,
    store_rows,
)
from ..lanes import WIDTH, Pointer, ballot, broadcast, copysign, floor, fmax, fmin, like, times_plus, where, wide
from ..memory import Flying, Walls
from .walls import Chamber, Ray, distance_to_arc, distance_to_disc, distance_to_segment, gather_walls

GROUP = 256  # This many paths walk together. It is a multiple of WIDTH, and their lists fit in the first-level cache.
FEWEST_AHEAD = 192  # Fewer particles are not flown beyond the end of a step, since short rounds cost more.
# Lists are written up to a tile beyond their end.
PATH_CAPACITY = GROUP + WIDTH
ROWS_CAPACITY = 4 * GROUP  # This is for a row of four for each path.
PAIR_CAPACITY = 8 * GROUP + WIDTH  # One pass over the paths lists up to eight pairs for each.

# These are the places of the numbers in a grid's head, and the size of the head.
LEFT_EDGE, BOTTOM_EDGE, CELL_SIDE, ALLOWANCE, COLUMN_COUNT, LAYER_COUNT = range(6)
HEAD_SIZE = 8
# These are the places at which the rows of a block begin, and the size of a block.
HINT_X, HINT_Y, HALF_X, HALF_Y, REACH_BESIDE, REACH_ALONG, WALL_INDEX, HAS_MORE = range(0, 64, 8)
BLOCK_SIZE = 64


class Pairs(NamedTuple):
    """A list of paths, each with a wall that it may hit."""

    path: Pointer
    wall: Pointer


class Walk(NamedTuple):
    """The lists of a group's walk. A path is known by its number within the group."""

    # These have an item for each path. The last two are the walk's result.
    rays: Pointer  # Rows (x, y, vx, vy).
    rough_rays: Pointer  # The same in float32.
    nearest: Pointer  # The distance to the nearest hit so far.
    nearest_wall: Pointer
    # These have an item for each path that is still walking.
    path: Pointer
    walked: Pointer  # Up to this distance, the path has seen all cells.
    block: Pointer  # The next block of hints that the path has to try.
    occupied: Pointer  # The indices, among the walking paths, of those that have such a block.
    # Each list of pairs is sorted into those with a disc and those with an edge, so that few tiles hold both kinds.
    hinted: Pairs  # In place of its wall, each has the position of its hint among the blocks.
    with_discs: Pairs
    with_edges: Pairs


@inlined
def new_pairs() -> Pairs:
    return Pairs(on_stack(np.int32, PAIR_CAPACITY), on_stack(np.int32, PAIR_CAPACITY))


@inlined
def new_walk() -> Walk:
    """Return the lists for a walk, which last as long as the function that this one is inlined into."""
    return Walk(
        rays=on_stack(np.float64, ROWS_CAPACITY),
        rough_rays=on_stack(np.float32, ROWS_CAPACITY),
        nearest=on_stack(np.float64, PATH_CAPACITY),
        nearest_wall=on_stack(np.int32, PATH_CAPACITY),
        path=on_stack(np.int32, PATH_CAPACITY),
        walked=on_stack(np.float64, PATH_CAPACITY),
        block=on_stack(np.int32, PATH_CAPACITY),
        occupied=on_stack(np.int32, PATH_CAPACITY),
        hinted=new_pairs(),
        with_discs=new_pairs(),
        with_edges=new_pairs(),
    )


@inlined
def grid_of(walls: Walls, chamber: Chamber) -> Pointer:
    """Return the chamber's grid, which follows its last hint."""
    return shifted(walls.hints, 8 * walls.integers[chamber.first_cell + chamber.columns * chamber.layers])


@inlined
def has_cells(walls: Walls, chamber: Chamber) -> bool:
    """Return whether the chamber is divided into cells."""
    return grid_of(walls, chamber)[COLUMN_COUNT] > 0.0


@inlined
def cross_cells(grid: Pointer, walk: Walk, walking: int) -> int:
    """Note the first block of the cell that each walking path has reached, and move the path to where it leaves it.

    If the cell is empty, the path crosses the largest empty square that has the cell as its near corner. Return the
    number of paths in occupied cells, which are listed in `walk.occupied`.
    """
    left, bottom, side, allowance = grid[LEFT_EDGE], grid[BOTTOM_EDGE], grid[CELL_SIDE], grid[ALLOWANCE]
    columns, layers = grid[COLUMN_COUNT], grid[LAYER_COUNT]
    store(walk.path, walking, broadcast(0.0))  # The spare lanes of the last tile need valid numbers.
    store(walk.walked, walking, broadcast(0.0))
    occupied = 0
    for first in range(0, walking, WIDTH):
        walked = like(grid, load(walk.walked, first))
        x, y, vx, vy = load_rows(walk.rough_rays, walk.path, first, walked)
        x, y = x - left, y - bottom
        column = fmin(fmax(floor(times_plus(vx, walked, x) * (1.0 / side)), 0.0), columns - 1.0)
        layer = fmin(fmax(floor(times_plus(vy, walked, y) * (1.0 / side)), 0.0), layers - 1.0)
        store(walk.block, first, wide(times_plus(layer, columns, column)))
        right_up, left_up, right_down, left_down = load_rows(shifted(grid, HEAD_SIZE), walk.block, first, walked)
        cell = where(vy < 0.0, where(vx < 0.0, left_down, right_down), where(vx < 0.0, left_up, right_up))
        store(walk.block, first, wide(-cell))
        occupied += list_lanes(walk.occupied, occupied, cell <= 0.0, first)

        # The path stops a little beyond the square, so that rounding cannot leave it inside. Each cell's list also
        # has the walls that lie so little beyond it.
        from_middle = times_plus(fmax(cell, 1.0) - 0.5, side, allowance)
        to_column = (times_plus(column + 0.5, side, -x) + copysign(from_middle, vx)) / vx
        to_layer = (times_plus(layer + 0.5, side, -y) + copysign(from_middle, vy)) / vy
        store(walk.walked, first, wide(fmin(to_column, to_layer)))
    while occupied > 0 and walk.occupied[occupied - 1] >= walking:  # These are spare lanes.
        occupied -= 1
    return occupied


@inlined
def list_pairs(blocks: Pointer, walk: Walk, occupied: int, pairs: int) -> tuple[int, int]:
    """Try one block of hints for each path in `walk.occupied`, and append those that it may hit to `walk.hinted`.

    Only the paths whose cells have a further block stay listed. Return their number, and the new number of pairs.
    """
    outcomes = on_stack(np.int32, ROWS_CAPACITY)
    for k in range(occupied):
        walker = walk.occupied[k]
        path, block = walk.path[walker], walk.block[walker]
        ray, hints = shifted(walk.rough_rays, 4 * path), shifted(blocks, BLOCK_SIZE * block)
        dx, dy, vx, vy = load_eight(hints, HINT_X) - ray[0], load_eight(hints, HINT_Y) - ray[1], ray[2], ray[3]
        half_x, half_y = load_eight(hints, HALF_X), load_eight(hints, HALF_Y)
        # Seen along the path, a wall reaches this far to each side of its hint's point.
        half_span = times_plus(half_y, vx, times_plus(-half_x, vy, load_eight(hints, REACH_BESIDE)))
        in_line = half_span - abs(times_plus(-dx, vy, dy * vx))
        not_behind = times_plus(dx, vx, times_plus(dy, vy, load_eight(hints, REACH_ALONG)))
        walk.block[walker] = block + 1
        outcomes[4 * k] = path
        outcomes[4 * k + 1] = BLOCK_SIZE * block
        outcomes[4 * k + 2] = ballot(fmin(in_line, not_behind) >= 0.0)
        outcomes[4 * k + 3] = hints[HAS_MORE] > 0.0

    # This is a loop of its own because the addresses that it writes to depend on the outcomes. In the first loop, each
    # path's loads would have to wait for the path before.
    kept = 0
    for k in range(occupied):
        outcome = shifted(outcomes, 4 * k)
        path, first_hint, may_hit, has_more = outcome[0], outcome[1], outcome[2], outcome[3]
        walk.occupied[kept] = walk.occupied[k]
        kept += has_more
        fill_eight(walk.hinted.path, pairs, path)
        pairs += list_byte(walk.hinted.wall, pairs, may_hit, first_hint)
    return kept, pairs


@inlined
def try_pairs(walls: Walls, chamber: Chamber, walk: Walk, pairs: Pairs, count: int, rows: Pointer) -> None:
    """Work out where the path of each pair hits its wall, and keep each path's nearest hit.

    The pairs' walls are either all discs or all edges. `rows` is a buffer for one tile of integers.
    """
    tile = broadcast(0.0)
    store(pairs.path, count, tile)  # The spare lanes of the last tile need valid numbers.
    store(pairs.wall, count, broadcast(pairs.wall[0]))
    distances = on_stack(np.float64, PAIR_CAPACITY)
    for first in range(0, count, WIDTH):
        x, y, vx, vy = load_rows(walk.rays, pairs.path, first, tile)
        ray = Ray(like(walls.reals, x), like(walls.reals, y), like(walls.reals, vx), like(walls.reals, vy))
        wall = gather_walls(walls, chamber, like(walls.reals, load(pairs.wall, first)), rows)
        distance = like(ray.x, inf)
        if pairs.wall[first] >= chamber.first_disc:
            distance = distance_to_disc(ray, wall, chamber.slack)
        else:
            if ballot(wall.kind < FOCUSING):
                distance = distance_to_segment(ray, wall, chamber.slack)
            for kind in range(FOCUSING, DISPERSING + 1):
                if ballot(wall.kind == kind):
                    to_arc = distance_to_arc(ray, wall, chamber.slack, kind == FOCUSING)
                    distance = where(wall.kind == kind, to_arc, distance)
        store(distances, first, wide(distance))

    for k in range(count):
        path, index, to_wall = pairs.path[k], pairs.wall[k], distances[k]
        nearest, nearest_wall = walk.nearest[path], walk.nearest_wall[path]
        is_first = (to_wall < nearest) | ((to_wall == nearest) & (index < nearest_wall))
        walk.nearest_wall[path] = index if is_first else nearest_wall
        walk.nearest[path] = min(to_wall, nearest)


@inlined
def sort_pairs(chamber: Chamber, blocks: Pointer, walk: Walk, pairs: int) -> int:
    """Sort `walk.hinted` into the pairs with a disc and those with an edge, and return the number of the first."""
    discs = 0
    for k in range(pairs):
        path, index = walk.hinted.path[k], np.int32(blocks[walk.hinted.wall[k] + WALL_INDEX])
        walk.with_discs.path[discs], walk.with_discs.wall[discs] = path, index
        walk.with_edges.path[k - discs], walk.with_edges.wall[k - discs] = path, index
        discs += int(index >= chamber.first_disc)
    return discs


@inlined
def drop_finished(walk: Walk, walking: int) -> int:
    """Keep only the paths that have no hit within the cells that they have seen, and return their number."""
    kept = 0
    for k in range(walking):
        path, walked = walk.path[k], walk.walked[k]
        walk.path[kept] = path
        walk.walked[kept] = walked
        kept += walk.nearest[path] > walked
    return kept


@not_inlined
def next_through_cells(walls: Walls, chamber: Chamber, flying: Flying, first: int, count: int, walk: Walk) -> None:
    """Find the next walls of up to GROUP flying particles, from item `first` on.

    `walk.nearest` gets the distance of each, or ∞ if no wall lies ahead, and `walk.nearest_wall` the wall's index.
    """
    zeros = broadcast(0.0)
    for tile in range(0, count, WIDTH):
        k = first + tile
        ray = load(flying.x, k), load(flying.y, k), load(flying.vx, k), load(flying.vy, k)
        list_lanes(walk.path, tile, zeros == 0.0, tile)  # At first all paths are walking.
        store_rows(walk.rays, walk.path, tile, ray)
        store_rows(walk.rough_rays, walk.path, tile, ray)
        store(walk.walked, tile, zeros)
        store(walk.nearest, tile, zeros + inf)
        store(walk.nearest_wall, tile, zeros)

    grid = grid_of(walls, chamber)
    columns, layers = np.int64(grid[COLUMN_COUNT]), np.int64(grid[LAYER_COUNT])
    blocks = shifted(grid, HEAD_SIZE + 4 * columns * layers)
    walking = count
    for _ in range(columns + layers):  # Each round takes a path into another column or layer.
        occupied = cross_cells(grid, walk, walking)
        pairs: Any = np.int64(0)
        while occupied:
            occupied, pairs = list_pairs(blocks, walk, occupied, pairs)
            if occupied and pairs + 8 * occupied <= 8 * GROUP:  # The list has the capacity for another pass.
                continue
            discs = sort_pairs(chamber, blocks, walk, pairs)
            while pairs:  # Both lists go through one call, since each call is compiled into a copy of the function.
                sorted_pairs = walk.with_discs if discs else walk.with_edges
                listed = discs if discs else pairs
                try_pairs(walls, chamber, walk, sorted_pairs, listed, flying.wall_rows)
                pairs -= listed
                discs = 0
        walking = drop_finished(walk, walking)
        if not walking:
            break
