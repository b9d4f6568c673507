"""Arithmetic on costs, which may be int, float, Fraction or Decimal."""

import math
import sys
from contextlib import AbstractContextManager
from decimal import Decimal, localcontext
from fractions import Fraction
from numbers import Integral, Real
from typing import TypeAlias

from kstar_stream._model.source import Cost

INFINITY: Cost = math.inf
TOLERANCE = 1e-9
LARGEST_FLOAT = sys.float_info.max

# In the core, a cost in its own type, where `Cost` would be compiled to a machine float.
Number: TypeAlias = Cost

# The compiled core holds ints as floats, which are exact up to 2**53. These leave room for sums.
LARGEST_MACHINE_INT = 2**44
LARGEST_MACHINE_SUM = 2**50


class InexactError(Exception):
    """The compiled core met a number that a machine float cannot hold. Users never see this."""


def is_machine_number(number: Cost) -> bool:
    return type(number) is float or (type(number) is int and abs(number) <= LARGEST_MACHINE_INT)


def exact_decimals() -> AbstractContextManager[object]:
    """The caller's own precision might round a sum."""
    return localcontext(prec=200)


def as_number(value: object) -> Cost | None:
    """`value` as a built-in number (NumPy's overflow and round), or None for NaN and the rest."""
    if type(value) is int:
        return value
    if isinstance(value, float):
        return float(value) if value == value else None
    if isinstance(value, Decimal):
        return None if value.is_nan() else value
    if isinstance(value, Fraction):
        return value
    if isinstance(value, (int, Integral)):
        return int(value)
    if isinstance(value, Real):
        return None if math.isnan(value) else float(value)
    return None


def add_bounds(first: Cost, second: Cost) -> Cost:
    """A sum that is only ever compared, so a Decimal or a huge int may meet a float in it."""
    try:
        return first + second
    except (TypeError, OverflowError):
        if INFINITY in (abs(first), abs(second)):
            return first if abs(first) == INFINITY else second
        if Decimal in (type(first), type(second)):
            return float(first) + float(second)
        return Fraction(first) + Fraction(second)


def exact_like(cost: Cost, bound: Cost) -> Cost:
    """The float `bound`, in a type that adds to the exact `cost` without rounding it."""
    if bound == INFINITY:
        return bound
    if type(cost) is int:
        return int(bound) if max(cost, bound) > LARGEST_MACHINE_SUM else bound
    return type(cost)(bound)


def ceiling_of(limit: Cost) -> Cost:
    """`limit`, with room for a float sum that equals it but for rounding."""
    if abs(limit) >= 1e300:
        return limit
    return max(limit, float(limit) + abs(float(limit)) * TOLERANCE / 1000)


def times(share: Cost, cost: Cost) -> Cost:
    """The exact product, where `cost` is exact. A float `share` means what it prints as."""
    if type(cost) is float:
        return float(share) * cost
    product = Fraction(str(share)) * Fraction(cost)
    return math.floor(product) if type(cost) is int and product % 1 == 0 else product


def ratio(part: Cost, whole: Cost) -> float:
    """`part / whole` for costs of any size, and of any two types."""
    try:
        return float(part / whole)
    except (TypeError, OverflowError):
        return float(min(Fraction(part) / Fraction(whole), Fraction(LARGEST_FLOAT)))


def exceeds(first: Cost, second: Cost, *, scale: Cost = 0, tolerance: float = TOLERANCE) -> bool:
    """Whether `first` is more than `second` by more than float rounding explains."""
    if first <= second:
        return False
    if float not in (type(first), type(second), type(scale)) or first == INFINITY:
        return True
    return float(first) - float(second) > tolerance * float(max(abs(first), scale))
