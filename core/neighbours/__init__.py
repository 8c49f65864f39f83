"""Which sites each prediction is conditioned on. That depends on the places alone.

``search`` finds the neighbours of single sites, for the likelihood and the hold-out. ``patches`` has those that the
cells of a map share.
"""
