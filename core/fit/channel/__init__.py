"""A channel, from the user's line, the banks or the survey's own sections, shrunk by its weight."""
