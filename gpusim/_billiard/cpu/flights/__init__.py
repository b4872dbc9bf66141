"""What a table brings; billiard.py says what each function is to do.

The ledger's type picks them, so only one table's code is compiled.
"""

from typing import Any

from numba import from_dtype
from numba.extending import overload

from ...._base.jit import INLINED
from ...layout import ACCUMULATORS, LOOP_ACCUMULATORS, TABLE_ACCUMULATORS
from . import battery, billiard, table

TABLES = {
    from_dtype(ACCUMULATORS): billiard,
    from_dtype(LOOP_ACCUMULATORS): battery,
    from_dtype(TABLE_ACCUMULATORS): table,
}


def _brought(name: str) -> Any:
    def function(job: Any, accumulators: Any, *arguments: Any) -> Any:
        raise TypeError(f"only compiled code can call {name}")

    overload(function, jit_options=INLINED, strict=False)(
        lambda job, accumulators, *_: getattr(TABLES[accumulators], name)
    )
    return function


first_entry, flown, next_entry, count_own, kicked = map(
    _brought, ("first_entry", "flown", "next_entry", "count_own", "kicked")
)
