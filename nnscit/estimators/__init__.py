"""Estimators of mutual information, with and without conditioning."""
