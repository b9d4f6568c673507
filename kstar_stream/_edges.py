"""Pickles made by release 0.1.0 look for `Edge` here."""

from kstar_stream._model.edges import Edge

__all__ = ["Edge"]
