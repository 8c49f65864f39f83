"""Estimating a covariance.

Standardised sites go in. Out come the likeliest parameters, for all the sites together or for each region, and the
weight of each richer structure.
"""
