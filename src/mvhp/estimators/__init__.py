"""From a sample to a model: the estimators, and the searches that they share."""
