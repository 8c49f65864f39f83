"""Deforming the map until one variogram serves everywhere.

Regional variograms go in. They are registered, their warps make one distance, and that is embedded. Out comes a smooth
function from any location to its deformed coordinates.
"""
