"""One field of local anisotropy, from the data and from any hints, as far as the check bears it out."""
