"""Listens to a broker, and turns what it hears into a list and a first configuration."""
