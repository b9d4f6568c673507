"""Runs a search, awaits what it asks for, and hands its paths to the consumer."""
