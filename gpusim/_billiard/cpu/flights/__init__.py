"""What each kind of table brings to the step: four functions, which billiard.py describes.

Compiled code calls them with a first argument `table`, one of the empty tuples in TABLES. Its type picks the file
while the engine is compiled, so an engine holds the code of one table only, and never branches on the kind of table.
"""

from typing import Any, NamedTuple

from numba.extending import overload

from ...._base.jit import INLINED
from . import battery, billiard, table


class BilliardFlights(NamedTuple):
    """This type stands for billiard.py."""


class BatteryFlights(NamedTuple):
    """This type stands for battery.py."""


class TableFlights(NamedTuple):
    """This type stands for table.py."""


# The keys are the values of `Variant.table`.
TABLES = {"billiard": BilliardFlights(), "battery": BatteryFlights(), "table": TableFlights()}
_FILES = {BilliardFlights: billiard, BatteryFlights: battery, TableFlights: table}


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
kick_particle = _chosen_by_table("kick_particle")
