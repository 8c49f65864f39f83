"""The intervals, the typical error, the offsets of batches, and the solver."""
