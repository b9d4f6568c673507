"""Routes that differ from one another."""
