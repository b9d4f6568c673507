"""The edge cache."""

from kstar_stream.sources._cache.identity import CacheKeyWarning
from kstar_stream.sources._cache.source import CachedSource
from kstar_stream.sources._cache.store import CacheError

__all__ = ["CacheError", "CacheKeyWarning", "CachedSource"]
