"""Polygons, their edges, projections, masks and nearest neighbours.

Shapely geometries and coordinates go in, and plain arrays come out.
"""
