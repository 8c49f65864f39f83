"""What records show beyond one covariance: each station's character, and how the variance changes along the axis."""
