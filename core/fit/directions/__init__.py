"""One field of local anisotropy, from the data and from any hints, shrunk by its weight."""
