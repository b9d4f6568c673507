"""Graphs behind HTTP APIs."""

from kstar_stream.sources._http.mediawiki import MediaWikiSource
from kstar_stream.sources._http.request import HTTPRequest
from kstar_stream.sources._http.source import HTTPSource

__all__ = ["HTTPRequest", "HTTPSource", "MediaWikiSource"]
