"""CPU, latency and memory, beside the script that a user would write."""
