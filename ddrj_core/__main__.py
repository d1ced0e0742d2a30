"""`python -m ddrj_core` is the `ddrj` command."""

from ddrj_core.cli.main import main

if __name__ == "__main__":
    main()
