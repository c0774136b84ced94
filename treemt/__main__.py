"""`python -m treemt` is the `treemt` command."""

from treemt.cli import main

if __name__ == "__main__":
    main()
