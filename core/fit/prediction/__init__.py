"""Step 5: the intervals, the typical error, the offsets of batches, and the solver."""
