"""Pickles made by release 9fcb73c look for `WholeGraph` here."""

from kstar_stream._core.graphs.whole import WholeGraph

__all__ = ["WholeGraph"]
