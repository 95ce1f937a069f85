"""A file per subcommand, with a function `command`. Each imports what it needs inside it, so `--help` is quick."""
