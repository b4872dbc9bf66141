"""Measure which block shape is fastest on the device, on a run's own launches.

No bit of a result depends on the shape, so every launch that is timed here also advances the run.
"""

from .block_shape import BlockShape

UNTUNED_SECONDS = 3.0  # A run keeps the shape that the rules give for this long, so that short runs pay nothing.
TIMING_SECONDS = 0.05  # One timing of a shape adds up launches until they have taken this long.
ROUNDS = 2  # A shape is timed this many times, and the best counts, since a device may be disturbed or still warm up.
CONTENDER_SHARE = 0.8  # Only a shape that has reached this share of the best speed is timed again.
LEAST_GAIN = 1.02  # Another shape must be this much faster to replace the one that the rules give.


class Tuner:
    """Says which shape the next launch is to have, and learns from its time. The first candidate is the rules' own."""

    def __init__(self, candidates: tuple[BlockShape, ...], untuned_seconds: float) -> None:
        self.candidates = candidates
        self.speeds: dict[BlockShape, float] = {}  # This is the best of each shape's timings, in visits a second.
        self.untuned_seconds = untuned_seconds
        self.rounds_left = ROUNDS - 1
        self.waiting = list(candidates)  # These are still to be timed in this round.
        self.visits = self.seconds = 0.0  # These belong to the timing that is under way.

    @property
    def best(self) -> BlockShape:
        """The fastest shape so far."""
        usual = self.candidates[0]
        fastest = max(self.speeds, key=self.speeds.__getitem__, default=usual)
        return fastest if self.speeds.get(fastest, 0.0) > LEAST_GAIN * self.speeds.get(usual, 0.0) else usual

    @property
    def next_shape(self) -> BlockShape:
        """The shape that is to be timed, or the best once all have been."""
        return self.waiting[0] if self.waiting else self.best

    def record(self, shape: BlockShape, visits: float, seconds: float) -> None:
        """Note that a launch with this shape has made so many gate visits in so many seconds."""
        if self.untuned_seconds > 0:
            self.untuned_seconds -= seconds
            return
        if self.waiting[:1] != [shape]:
            return
        self.visits += visits
        self.seconds += seconds
        if self.seconds < TIMING_SECONDS:
            return

        self.waiting.pop(0)
        self.speeds[shape] = max(self.visits / self.seconds, self.speeds.get(shape, 0.0))
        self.visits = self.seconds = 0.0
        if not self.waiting and self.rounds_left:
            self.rounds_left -= 1
            least_speed = CONTENDER_SHARE * max(self.speeds.values())
            self.waiting = [shape for shape in self.candidates if self.speeds[shape] >= least_speed]


class Tuners(dict[tuple[BlockShape, ...], Tuner]):
    """The tuners of one run. Batches that have the same candidates share one, so it goes on from batch to batch."""

    def __init__(self, untuned_seconds: float = UNTUNED_SECONDS) -> None:
        self.untuned_seconds = untuned_seconds

    def __missing__(self, candidates: tuple[BlockShape, ...]) -> Tuner:
        self[candidates] = Tuner(candidates, self.untuned_seconds)
        return self[candidates]
