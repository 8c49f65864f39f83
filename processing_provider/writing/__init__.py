"""Arrays to rasters, layers and files, none of which appears unless the whole run succeeds."""
