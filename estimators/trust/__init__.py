"""What the flags rest on: the error bound, and the tests for change and drift."""
