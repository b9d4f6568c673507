"""Graphs behind HTTP APIs.

`source` and `mediawiki` are the sources. A fetch builds a `request` (with `urls`), sends it through
the `client` (within `limits`, over `pools`), and reads the reply with `parsing` and `paging`
(which knows APIs' `conventions`). An `endpoint` does all that for one direction of an API.
"""

from kstar_stream.sources._http.mediawiki import MediaWikiSource
from kstar_stream.sources._http.request import HTTPRequest
from kstar_stream.sources._http.source import HTTPSource

__all__ = ["HTTPRequest", "HTTPSource", "MediaWikiSource"]
