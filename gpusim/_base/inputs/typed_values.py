"""Read a value that is typed as text, on the command line or in a file: JSON, or a call such as polygon(6, area=3)."""

import ast
import inspect
import json
from collections.abc import Callable, Mapping
from typing import Any

from ..checks import shown


def _parsed_call(text: str, makers: Mapping[str, Callable[..., Any]]) -> tuple[Callable[..., Any], list[Any], Any]:
    """Return the function that `text` calls, with its positional and its named arguments. Nothing is run."""
    if "(" not in text:
        text += "()"
    call: Any = ast.parse(text, mode="eval").body
    called = call.func.attr if isinstance(call.func, ast.Attribute) else call.func.id  # As in Urn.polygon(6).
    maker = makers[called.lower()]
    positional = [ast.literal_eval(argument) for argument in call.args]
    named: Any = {keyword.arg: ast.literal_eval(keyword.value) for keyword in call.keywords}
    inspect.signature(maker).bind(*positional, **named)
    return maker, positional, named


def typed_value(name: str, text: str, makers: Mapping[str, Callable[..., Any]], example: str) -> Any:
    """Return the value of `text`, which is JSON or a call of one of the `makers` with plain numbers.

    `name` is the argument's name and `example` is a valid call; both are for messages.
    """
    text = text.strip()
    try:
        if text.startswith(("[", "{")):
            return json.loads(text)
        maker, positional, named = _parsed_call(text, makers)
    except (ValueError, SyntaxError, KeyError, AttributeError, TypeError, RecursionError, MemoryError):
        raise ValueError(
            f"{name} must be JSON, or a call of {', '.join(makers)} as in {example}, not {shown(text)}"
        ) from None
    try:
        return maker(*positional, **named)
    except ValueError as error:
        raise ValueError(f"{name} = {text}: {error}") from None
