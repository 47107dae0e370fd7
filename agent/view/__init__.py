"""What people are shown of a channel, made from its messages alone: for `watch` and `replay`."""
