"""A graph in a SQL table.

`source` is what users see. It checks its `options`, and hands work to a `database`, which opens
`urls` and runs each piece of work as an `attempt` that can be stopped. The work is done by a
`reader`, planned once from the `table`, its `keys`, their `collation` and its `weights`.
`prefetch` decides when a search reads more than it has asked for. `identity` serves the cache.
"""

from kstar_stream.sources._sql.source import MissingIndexWarning, SQLSource

__all__ = ["MissingIndexWarning", "SQLSource"]
