"""Logged tables through the daemon's own channel code."""
