"""Gets edges from a source to a search: endpoints, batches, calls in flight and look-ahead."""
