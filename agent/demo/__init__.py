"""A simulated oven, the real agent and a broker between them, shown in the terminal."""
