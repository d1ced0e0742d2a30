"""The `ddrj` command."""
