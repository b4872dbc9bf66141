"""What each kind of table brings to the step: the functions at the end of this file, which billiard.py describes.

Compiled code calls them with the first argument `table`. Its type picks the table's file while the engine is compiled,
as variants.py explains, so an engine holds the flights of one table only.
"""

from typing import Any

from numba.extending import overload

from ...._base.jit import INLINED
from ..variants import ForBattery, ForBilliard, ForNetwork, ForTable
from . import battery, billiard, network, table

_FILES = {ForBilliard: billiard, ForBattery: battery, ForTable: table, ForNetwork: network}


def _chosen_by_table(name: str) -> Any:
    """Return a function that compiled code replaces with the one of this name in the table's file."""

    def function(table: Any, *arguments: Any) -> Any:
        raise TypeError(f"only compiled code can call {name}")

    def choose(table: Any, *arguments: Any) -> Any:
        return getattr(_FILES[table.instance_class], name)

    overload(function, jit_options=INLINED, strict=False)(choose)
    return function


first_entry = _chosen_by_table("first_entry")
flight = _chosen_by_table("flight")
next_entry = _chosen_by_table("next_entry")
logged_direction = _chosen_by_table("logged_direction")
kick_particle = _chosen_by_table("kick_particle")  # A network has no replicas, and needs no kick.
