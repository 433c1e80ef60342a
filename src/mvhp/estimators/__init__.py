"""One file an estimator: an array of data in, two covariances out."""
