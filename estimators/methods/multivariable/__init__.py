"""Ding and Xiao: state-space models with coupled outputs."""
