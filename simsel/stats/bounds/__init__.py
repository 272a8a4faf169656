"""Interchangeable confidence bounds: for a mean, a paired difference, a quantile and a range."""
