"""Checks on a remote source's arguments. Only a wrong type is shown, as the value may be a key."""

import inspect
import math
from typing import Any, TypeVar

from kstar_stream._arguments import checked_cost
from kstar_stream._model.messages import option

Value = TypeVar("Value")


def checked_type(name: str, value: Value, kinds: Any, wanted: str) -> Value:
    if not isinstance(value, kinds):
        raise TypeError(option(name, text=name) + f" must be {wanted}, not {type(value).__name__}")
    return value


def check_function(name: str, value: object, alternative: str = "") -> None:
    if not callable(value) or inspect.iscoroutinefunction(value):
        checked_type(name, value, (), f"{alternative}a plain (not async) function")


def checked_amount(name: str, value: object, *, may_be_zero: bool = False) -> float:
    """A length of time, or a rate."""
    amount = float(checked_cost(name, value))
    if amount == math.inf or not (amount or may_be_zero):
        least = "0 or more" if may_be_zero else "above 0"
        raise ValueError(option(name, text=name) + f" must be finite and {least}, not {value!r}")
    return amount
