"""The subcommands of `rsu`."""
