"""Keeps passwords and keys out of messages, whoever wrote them: a driver, a server, a plug-in."""

import re
from urllib.parse import unquote

_PASSWORD = re.compile(r"(://[^\s:/@]*:)(\S+)(?=@)")
_KEY = re.compile(
    r"(?:^|[?&;\s])[\w-]*(?:pass|pwd|secret|token|key|auth|sig)[\w-]*\s*=\s*([^&;]+)", re.I
)
_SHORT = 12


class Secrets:
    def __init__(self) -> None:
        self._patterns: dict[str, str] = {}

    def add(self, secret: str) -> None:
        for spelling in filter(None, (secret, unquote(secret), repr(secret)[1:-1])):
            # A password such as "e" must not blank out that letter in every word.
            pattern = re.escape(spelling)
            self._patterns[spelling] = (
                rf"(?<![\w-]){pattern}(?![\w-])" if len(spelling) < _SHORT else pattern
            )

    def add_from_argument(self, argument: str) -> None:
        if login := re.search(r"://[^:/@]*:(.+)@", argument):
            self.add(login[1])
        for key in _KEY.findall(argument):
            if "{vert" not in key:
                self.add(key)

    def include(self, other: "Secrets") -> None:
        self._patterns |= other._patterns

    def hide(self, message: str) -> str:
        for secret in sorted(self._patterns, key=len, reverse=True):
            message = re.sub(self._patterns[secret], "***", message)
        return _PASSWORD.sub(r"\1***", message)


SECRETS = Secrets()
