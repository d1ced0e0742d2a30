"""One file to a table, with a module a format."""
