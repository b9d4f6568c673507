"""The numeric options that both sources take, checked when a source is made."""

import math
from dataclasses import dataclass
from numbers import Real

from kstar_stream._arguments import checked_count

MEBIBYTE = 2**20


@dataclass(frozen=True, kw_only=True)
class Limits:
    concurrency: int
    rate: float | None
    timeout: float
    retries: int
    backoff: float
    max_reply_bytes: int
    max_pages: int
    cooldown: float = 0

    def __post_init__(self) -> None:
        for name in ("concurrency", "max_reply_bytes", "max_pages"):
            checked_count(name, getattr(self, name), 1)
        checked_count("retries", self.retries, 0)
        _check_amount("timeout", self.timeout, may_be_zero=False)
        _check_amount("backoff", self.backoff, may_be_zero=True)
        _check_amount("cooldown", self.cooldown, may_be_zero=True)
        if self.rate is not None:
            _check_amount("rate", self.rate, may_be_zero=False)


def _check_amount(name: str, value: float, *, may_be_zero: bool) -> None:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    if not 0 <= value < math.inf or (value == 0 and not may_be_zero):
        least = "0 or more" if may_be_zero else "above 0"
        raise ValueError(f"{name} must be finite and {least}, not {value!r}")
