"""The search itself: synchronous, with no I/O. It says which vertex it needs."""
