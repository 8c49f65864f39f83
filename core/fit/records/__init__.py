"""What the records of stations or holes show beyond one covariance: each one's character, and the variance's profile."""
