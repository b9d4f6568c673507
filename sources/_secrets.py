"""Recognises passwords and keys, so that no message, log or cache file holds one."""

import re
from collections.abc import Iterable
from urllib.parse import quote, unquote, unquote_plus

_SECRET_NAME = re.compile(
    r"pass|pwd|secret|token|key|credential|auth|sig|session|jwt|cookie|bearer|ticket|assertion"
    r"|hmac|sessid|(?<![a-z])(?:sid|pw|otp|sas|app_?id)(?![a-z])",
    re.IGNORECASE,
)
# Ordinary words that happen to contain one of those names.
_ORDINARY_WORD = re.compile(
    r"author(?!i[sz])|passenger|keyword|design|assign|signal|session_attrs", re.IGNORECASE
)
_URL_PASSWORD = re.compile(r"://[^:/@]*:(.+)@")
_URL_PASSWORD_IN_PROSE = re.compile(r"(://[^\s:/@]*:)\S+(?=@)")
# A setting in a URL's query, an ODBC string or a libpq string. The match is a look-ahead because
# one value may hold further settings.
_SETTING = re.compile(
    r"""(?<![\w.-])(?=([\w.-]++)\s*+=\s*+
        (?: \{((?>(?:[^}]|\}\})*))\} | '((?>(?:[^'\\]|\\.)*))' | ([^&;]++) ))""",
    re.VERBOSE,
)
_TEMPLATE_FIELDS = ("vertex", "vertices")
_LONG_ENOUGH_TO_BE_UNIQUE = 12


def is_secret_name(name: str) -> bool:
    """Whether a parameter, header or connection option with this name may hold a secret."""
    return _SECRET_NAME.search(_ORDINARY_WORD.sub(" ", name)) is not None


def find_secrets(text: str) -> set[str]:
    """The passwords and keys in a URL, a connection string or a command's argument."""
    found = set(_URL_PASSWORD.findall(text))
    for spelling in {text, unquote_plus(text)}:  # a URL may carry a whole ODBC string, escaped
        for name, braced, quoted, plain in _SETTING.findall(spelling):
            if is_secret_name(name) and braced not in _TEMPLATE_FIELDS and "{vert" not in plain:
                # A space ends a value in a libpq string, but not in the other forms.
                found |= {braced.replace("}}", "}"), quoted, plain, plain.partition(" ")[0]}
    return found - {""}


def redact(message: str, secrets: Iterable[str] = (), *, found_in: Iterable[str] = ()) -> str:
    """`message` with `***` in place of each secret, and of the password of any URL in it.

    >>> redact("key abc123 was refused", found_in=["https://example.org/?api_key=abc123"])
    'key *** was refused'

    Args:
        message: Text that a driver or a server may have written.
        secrets: Values to hide.
        found_in: URLs or connection strings whose passwords and keys are to be hidden.
    """
    known = {*_texts(secrets), *(each for text in _texts(found_in) for each in find_secrets(text))}
    spellings = {
        spelling
        for secret in known
        for spelling in (
            secret,
            unquote(secret),
            quote(secret, safe="", errors="replace"),
            repr(secret)[1:-1],
        )
        if spelling
    }
    for spelling in sorted(spellings, key=lambda each: (-len(each), each)):
        pattern = re.escape(spelling)
        if len(spelling) < _LONG_ENOUGH_TO_BE_UNIQUE:  # the password "e" must not blank every e
            pattern = rf"(?<![\w-]){pattern}(?![\w-])"
        message = re.sub(pattern, "***", message)
    return _URL_PASSWORD_IN_PROSE.sub(r"\1***", message)


def _texts(given: Iterable[str]) -> Iterable[str]:
    return [given] if isinstance(given, str) else given
