"""`python -m kinweight.cli` is the `kinweight` command."""

from kinweight.cli import main

if __name__ == "__main__":
    main()
