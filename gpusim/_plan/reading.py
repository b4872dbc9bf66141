"""Read a result back, also one that has been sliced, masked or joined to others with xarray.

`summarize` and the plots begin with `tidied`, and then ask the other functions here for settings and values.
"""

from typing import Any

import numpy as np
import xarray as xr

from .._base import legs, model
from .._base.checks import shown
from .._base.origins import MARK, SEARCHED
from .._model import MODELS
from . import dimensions, messages, tracing
from .dimensions import swept as swept
from .dimensions import urn_dimension as urn_dimension
from .grid import is_point_dimension


def tidied(result: Any, *variables: str) -> xr.Dataset:
    """Return the result in memory, with its true settings, rising times, and its dimensions in their usual order.

    Raise a ValueError if it is no result of gpusim, or lacks one of these variables or dimensions.
    """
    if not isinstance(result, xr.Dataset):
        raise ValueError(f"result must be a Dataset from gpusim, not {shown(type(result).__name__)}")
    if result.attrs.get("model") not in MODELS:
        raise ValueError("result has no attribute 'model': it is not from gpusim, or was reshaped without its attrs")
    if "realization" in variables and "realization" not in result.sizes.keys() | result.variables.keys():
        _refuse_averages(result)
    for name in variables:
        if name not in result.variables and name not in result.dims:
            raise ValueError(f"result has no {name}")
    result = _named_for_parameters(tracing.restored(result.compute()))
    if "realization" in result.coords and not result["realization"].dims:
        result = result.expand_dims("realization")
    for name in ("time", "snapshot"):
        result = legs.in_time_order(result, name)
    return result.transpose(*swept(result), *(name for name in dimensions.USUAL if name in result.dims), ...)


def _refuse_averages(result: xr.Dataset) -> None:
    """Say what to do with a result of `stationary`, `switching`, `coexistence` or `summarize`, if it is one."""
    averages = [name for name, values in result.data_vars.items() if "statistic" in values.dims]
    if averages:
        raise ValueError(
            "result has no realization, since it already holds averages with their errors; read them as they are, "
            f"as in result[{averages[0]!r}].to_series(), or use simulate or sweep for single realizations"
        )


def _named_for_parameters(result: xr.Dataset) -> xr.Dataset:
    """Name a dimension for the one parameter that runs along it, as after `concat(points, "run")`."""
    known = model.sweepable(kind(result))
    for dimension in swept(result):
        if dimension in known or is_point_dimension(dimension):
            continue
        along = [name for name in known if name in result.coords and result[name].dims == (dimension,)]
        along = [name for name in along if name not in tracing.joined(result)]
        if len(along) == 1:
            result = result.swap_dims({dimension: along[0]})
    return result


def kind(result: xr.Dataset) -> type[model.Model]:
    return MODELS[result.attrs["model"]]


def clock(result: xr.Dataset) -> model.Clock:
    """Return the clock on which the result's window was given."""
    clocks = kind(result)._about.clocks
    return next((clock for clock in clocks if clock.names[1] in {*result.coords, *result.attrs}), clocks[0])


def _numbers_the_urns(result: xr.Dataset, name: str) -> bool:
    """Return whether `name` is a dimension of the model, or what is left of one, and so not the parameter."""
    if name in result.dims:
        return name in dimensions.of_the_model(result)
    return name in kind(result)._about.dimensions and name in result.coords and result[name].dtype.kind == "i"


def setting(result: xr.Dataset, name: str) -> xr.DataArray:
    """Return the values of a parameter or a setting, from the coordinates or else from the attributes."""
    if f"{name}_shape" in result.variables:
        return result[f"{name}_shape"]
    if not _numbers_the_urns(result, name):
        if name in result.variables:
            return result[name]
        if name in result.dims:  # The attribute of that name is only the first part's.
            raise ValueError(
                f"result has no values of {name} along that dimension; add them with assign_coords({name}=[...])"
            )
    value = result.attrs.get(name, tracing.LOST)
    if isinstance(value, str) and value == tracing.LOST:
        raise ValueError(f"result has lost its {name}: select points without drop=True, or add it with assign_coords")
    return xr.DataArray(value)


def only(result: xr.Dataset, name: str) -> Any:
    """Return the one value of a setting, or raise a ValueError if it has several."""
    values = np.unique(setting(result, name))
    if values.size == 1:
        return model.from_text(values.item())
    if name in tracing.joined(result):
        raise ValueError(f"result joins runs of different {tracing.joined(result)[name]}; take each by itself")
    raise ValueError(f"result has {values.size} values of {name}, where one is needed; select one first")


def over(result: xr.Dataset, name: str, *wanted: str) -> np.ndarray:
    """Return a variable's values over just these dimensions, or raise a ValueError that names the odd one."""
    odd = sorted(set(map(str, result[name].dims)) ^ set(wanted))
    if odd:
        fault = "has lost the dimension" if odd[0] in wanted else "has the further dimension"
        raise ValueError(f"result's {name} {fault} {odd[0]!r}")
    return result[name].transpose(*wanted).values


def times(result: xr.Dataset) -> np.ndarray:
    """Return the times of the samples, also where a sweep keeps them as shares of each point's t_end."""
    values, end = setting(result, "time"), clock(result).names[1]
    if "long_name" in values.attrs:
        are_shares = str(values.attrs["long_name"]).startswith("time /")
    else:
        are_shares = end not in result.attrs
    return values.values * only(result, end) if are_shares else values.values


def linked(result: xr.Dataset, dimension: str) -> dict[str, np.ndarray]:
    """Return the values of each parameter that runs along a swept dimension. A shape is given by its text."""
    found = {}
    for name, parameter in model.sweepable(kind(result)).items():
        key = f"{name}_shape" if parameter.shape or f"{name}_shape" in result.coords else name
        if key in result.coords and result[key].dims == (dimension,):
            values = result[key].values
            found[name] = np.array(list(map(model.from_text, values)), object) if key != name else values
    return found


def _was_searched(result: xr.Dataset, name: str) -> bool:
    return f"{MARK}_{name}" in result and bool((result[f"{MARK}_{name}"] == SEARCHED).any())


def parameters(result: xr.Dataset) -> dict[str, Any]:
    """Return the model's parameters, but for those that are still swept and those that are None."""
    of_any_model = {name for each in MODELS.values() for name in model.parameters(each)}
    mixed = [words for name, words in tracing.joined(result).items() if name in of_any_model]
    if mixed:
        raise ValueError(f"result joins runs of different {' and '.join(mixed)}; take each by itself, or sweep them")

    varying = set(result.dims) - set(dimensions.of_the_model(result))
    varying |= {name for dimension in swept(result) for name in linked(result, dimension)}
    stated = {*result.attrs, *result.variables, *(str(name).removesuffix("_shape") for name in result.coords)}
    defaults = model.later_defaults(kind(result))
    found = {}
    for name in model.parameters(kind(result)):
        if name in varying or _was_searched(result, name):
            continue
        # A result does not state a parameter that is None, or that is newer than the result.
        may_be_unstated = name in defaults or getattr(kind(result), name, 0) is None
        if name in stated or not may_be_unstated:
            found[name] = only(result, name)
    return found


def model_of(result: xr.Dataset) -> Any:
    """Return the model of a result of one point."""
    return kind(result)._as_stored(**parameters(result))


def sweep_axes(result: xr.Dataset) -> list[str]:
    """Return the swept dimensions, once it is sure that each is a parameter with its values, or a list of points."""
    for name in swept(result):
        if is_point_dimension(name):
            continue
        if name not in model.sweepable(kind(result)):
            raise ValueError(
                f"result has the dimension {name!r}, which is no parameter of the model; select one value of it, "
                "or join runs of the same model along 'realization'"
            )
        setting(result, name)
    return swept(result)


def squeezed(result: xr.Dataset) -> xr.Dataset:
    """Return the result without the swept dimensions that have one value only."""
    return result.squeeze([name for name in swept(result) if result.sizes[name] == 1])


def _labels_along(result: xr.Dataset, dimension: str) -> dict[str, np.ndarray]:
    """Return the coordinates that name the places along a swept dimension: its parameters, and labels for shapes."""
    names = [name for name in model.sweepable(kind(result)) if name in result.coords]
    names = [name for name in names if result[name].dims == (dimension,) and not result[name].attrs.get("joined")]
    if dimension in names:
        names.remove(dimension)
        names.insert(0, dimension)
    return {name: result[name].values for name in names or [dimension]}


def point_name(result: xr.Dataset, place: tuple[int, ...]) -> str:
    """Return words such as "threshold=14" for the point at this place along the swept dimensions."""
    found: dict[str, Any] = {}
    for dimension, k in zip(swept(result), place, strict=True):
        found |= {name: values[k : k + 1].tolist()[0] for name, values in _labels_along(result, dimension).items()}
    return messages.point_name(found)


def over_parameters(result: xr.Dataset) -> xr.Dataset:
    """Return a result over a list of points as one over parameters, with NaN where the list has no point.

    The first parameters that tell all points apart become dimensions. The others must follow from one of those, as
    linked parameters do, or they become dimensions too.
    """
    for dimension in filter(is_point_dimension, swept(result)):
        labels = _labels_along(result, dimension)
        if dimension in labels:
            raise ValueError(f"result has lost the parameters along {dimension!r}")
        axes, followers = _independent(labels)
        constants = {}  # Unstacking would spread each coordinate over all new dimensions, so they are set aside.
        for name in labels:
            for key in (name, f"{name}_shape"):
                if key in result.coords and key not in axes:
                    constants[key] = followers.get(name, name), result[key].variable
        result = result.drop_vars([dimension, *constants], errors="ignore")
        if len(axes) == 1:
            result = result.swap_dims({dimension: axes[0]})
        else:
            result = result.set_index({dimension: tuple(axes)}).unstack(dimension)
        for key, (axis, values) in constants.items():
            if axis is None:
                result = result.assign_coords({key: values[0]})
            else:
                first_places = [labels[axis].tolist().index(value) for value in result[axis].values.tolist()]
                result = result.assign_coords({key: (axis, values.values[first_places], values.attrs)})
    return result.transpose(*swept(result), ...)


def _independent(labels: dict[str, np.ndarray]) -> tuple[list[str], dict[str, str | None]]:
    """Return the parameters that become dimensions, and for each other the one it follows, or None if it is fixed."""

    def count(*names: str) -> int:
        return len(set(zip(*(labels[name].tolist() for name in names), strict=True)))

    axes: list[str] = []
    followers: dict[str, str | None] = {}
    for name in labels:
        leader = next((axis for axis in axes if count(axis, name) == count(axis)), None)
        if count(name) == 1:
            followers[name] = None
        elif leader:
            followers[name] = leader
        else:
            axes.append(name)
    if not axes:  # There is one point only.
        axes = [next(iter(labels))]
        del followers[axes[0]]
    return axes, followers
