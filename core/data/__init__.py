"""From the caller's arrays to what a fit works on.

Coordinates, values and covariates go in. Checked observations come out, with their transform and their trend.
"""
