"""Prediction-error fits on a window of data, and the search for their structure."""
