import pickle
import warnings

import pytest

from kstar_stream import SourceError
from kstar_stream.messages import Message, option

CURE = "no column 'weight='; give " + option("weight") + " or " + option("weight", None)


def as_flag(name, value):
    return {...: f"--{name}", None: "--unweighted"}.get(value)


def test_only_options_are_respelled_never_the_user_s_text():
    assert CURE == "no column 'weight='; give weight= or weight=None"
    assert CURE.spelled(as_flag) == "no column 'weight='; give --weight or --unweighted"
    assert option("rate", 5).spelled(as_flag) == "rate=5"


def test_an_error_keeps_its_options_through_pickling_and_wrapping():
    error = pickle.loads(pickle.dumps(SourceError(CURE, vertex=1)))
    assert type(str(error)) is str
    wrapped = Message("; ").join(["a.csv", Message.of(error), option("rate", text="the rate")])
    assert wrapped.options == ("weight", "weight", "rate")
    assert wrapped == f"a.csv; {CURE}; the rate"


def test_so_does_a_warning():
    with pytest.warns(UserWarning, match="no column") as seen:
        warnings.warn(CURE, stacklevel=1)
    assert Message.of(seen[0].message).options == ("weight", "weight")


def test_any_exception_has_a_message():
    assert Message.of(OSError(2, "gone")) == "[Errno 2] gone"
