"""What long records show: each station's own parameters, and how the variance changes along the axis."""
