"""Steps 3 and 4: the regions, their deformation and the joint fit, and how much of them the check bears out."""
