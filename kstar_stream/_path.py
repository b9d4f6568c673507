"""Pickles made by release 0.1.0 look for `GraphPath` here."""

from kstar_stream._model.path import GraphPath

__all__ = ["GraphPath"]
