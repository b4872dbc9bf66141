"""How the engine is fitted to a `Variant` while it is compiled, so that a run pays only for what it uses.

Numba compiles a function anew for each combination of argument types, and these types tell the variants apart:

- The argument `table` is one of the empty tuples in TABLES.
- The precision is that of the pointer to the coordinates.
- The accumulators have the fields of the table's observables.
- The speeds, the records of the urns and the log of visits are None in a run that has none.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from numba import types
from numba.extending import intrinsic, overload

from ..._base.jit import INLINED


class ForBilliard(NamedTuple):
    """This type makes the engine use flights/billiard.py."""


class ForBattery(NamedTuple):
    """This type makes the engine use flights/battery.py."""


class ForTable(NamedTuple):
    """This type makes the engine use flights/table.py."""


class ForNetwork(NamedTuple):
    """This type makes the engine use flights/network.py, and the numbers of a network's gates and urns."""


# The keys are the values of `Variant.table`.
TABLES = {"billiard": ForBilliard(), "battery": ForBattery(), "table": ForTable(), "network": ForNetwork()}

Decorator = Callable[[Callable[..., None]], Any]


def _only_if(condition: Callable[[Any], bool], inlined: bool = True) -> Decorator:
    """Decorate a function that is compiled only if the type of its first argument meets the condition.

    Otherwise a call of it does nothing. The function must not return a value.
    """

    def decorate(function: Callable[..., None]) -> Any:
        def choose(first: Any, *others: Any) -> Any:
            return function if condition(first) else lambda first, *others: None

        overload(function, jit_options=INLINED | {"forceinline": inlined}, strict=False)(choose)
        return function

    return decorate


def only_for(*tables: type, inlined: bool = True) -> Decorator:
    """Decorate a function that exists only for these tables. Its first argument is `table`."""
    return _only_if(lambda table: table.instance_class in tables, inlined)


def if_kept(accumulator: str, inlined: bool = True) -> Decorator:
    """Decorate a function that exists only if the accumulators, its first argument, have this field."""
    return _only_if(lambda accumulators: accumulator in accumulators.fields, inlined)


def if_present(function: Callable[..., None]) -> Any:
    """Decorate a function that exists only if its first argument is not None."""
    return _only_if(lambda first: first != types.none)(function)


@intrinsic
def is_network(typer: Any, table: Any) -> Any:
    """Return whether the table is a network. This is a constant, so the compiler drops the branch that is not taken."""
    answer = table.instance_class is ForNetwork
    return types.boolean(table), lambda context, *_: context.get_constant(types.boolean, answer)
