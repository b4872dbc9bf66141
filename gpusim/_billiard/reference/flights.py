"""What a kind of table brings to the reference engine. round.py says what each function is to do.

The type of the geometry's `reference_walls` chooses the module, so that only one table's code is compiled.
"""

from typing import Any

from numba import types
from numba.extending import overload

from ..._base.jit import INLINED
from . import network, shaped
from . import round as round_urns


def _module_for(walls: Any) -> Any:
    """Return the module for this Numba type: None for two round urns, a tuple for a `Table`, an array for a network."""
    if isinstance(walls, types.Array):
        return network
    return round_urns if isinstance(walls, types.NoneType) else shaped


def _by_table(name: str) -> Any:
    """Return a function that compiled code replaces with the table's own function of this name."""

    def function(walls: Any, *arguments: Any) -> Any:
        raise TypeError(f"only compiled code can call {name}")

    def choose(walls: Any, *arguments: Any) -> Any:
        return getattr(_module_for(walls), name)

    overload(function, jit_options=INLINED, strict=False)(choose)
    return function


next_in_urn = _by_table("next_in_urn")
normal_at = _by_table("normal_at")
enter_gate = _by_table("enter_gate")
after_crossing = _by_table("after_crossing")
