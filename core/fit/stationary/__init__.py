"""One covariance for all the data, with the outliers, the covariates, the transform and the anisotropy."""
