"""`python -m edgeid.agent` is the `edgeid` command."""

from .cli import main

if __name__ == "__main__":
    main()
