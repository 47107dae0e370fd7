"""Simulated plants with a known answer, and what edgeid and a peer make of them."""
