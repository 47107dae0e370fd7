"""The `edgeid` command and its daemon. Internal: any name in it may change between releases."""
