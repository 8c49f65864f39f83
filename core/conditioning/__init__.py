"""Conditioning a covariance on the sites, exactly or by neighbours.

``by_neighbours`` gives each site a small system of its own, for the likelihood and the hold-out. A ``Solver`` lets many
targets share a system, for maps, polygon means and realisations: one of all the sites, or one for each patch.
"""
