"""The values that every other part speaks in. Nothing here imports another folder of ours."""
