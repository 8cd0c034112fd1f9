"""The subcommands of `rsu-sim`. Each imports SUMO only when it runs, so `--help` works without it."""
