"""`edgeid watch`: a client of the broker that shows what the agents publish."""
