"""What all the jobs of a run share."""

from typing import NamedTuple

import numpy as np

from ..._base.scheme import SaveAt
from ..layout import Variant
from ..observables import Observable, observables_of
from ..speeds import Speeds
from .geometry import Geometry


class Setup(NamedTuple):
    """All that an engine needs to know of a run, besides its jobs."""

    variant: Variant
    geometry: Geometry
    save_at: SaveAt = SaveAt()
    speeds: Speeds | None = None  # Without a rule, all particles have speed 1, even if the variant has speeds.
    features: frozenset[str] = frozenset()  # These choose the observables: see `observables_of`.
    counts_at_snapshots: bool = False  # Each snapshot also saves the counts so far, as those of a trajectory do.

    @property
    def keeps_exits(self) -> bool:
        """Whether the stepped engines must note each particle's last exit from a channel."""
        return bool(self.save_at.times) and self.geometry.needs_exits

    @property
    def observables(self) -> tuple[Observable, ...]:
        return observables_of(self.variant.table, self.features)

    @property
    def snapshot_names(self) -> tuple[str, ...]:
        """The variables of a snapshot, in the order of the columns of a row."""
        return tuple("in_urn" if name == "urn" else name for name in self.geometry.columns)

    @property
    def snapshot_count_names(self) -> tuple[str, ...]:
        """The accumulators that are saved with each snapshot."""
        if not self.counts_at_snapshots:
            return ()
        if self.variant.has_second_channel:
            return "crossings", "reversals", "second_crossings"
        return "crossings", "reversals"

    def row_type(self, samples: int) -> np.dtype:
        """Return the record of a finished job: its observables that are one number, and with two urns `n_left`."""
        fields = [(observable.name, "f8") for observable in self.observables if not observable.dimension]
        if self.variant.is_network:
            return np.dtype(fields)
        return np.dtype([*fields, ("n_left", "i4", (samples,))])
