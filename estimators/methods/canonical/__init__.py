"""Ding and Ma: regression on the estimated states of a canonical form."""
