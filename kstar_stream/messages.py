"""The wording of messages, for front ends and for sources of your own."""

from kstar_stream._model.messages import Message, counted, option, printable

__all__ = ["Message", "counted", "option", "printable"]
