"""The regions, their deformation and the joint fit, and the weight of regions that were found."""
