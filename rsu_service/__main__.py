"""`python -m rsu_service` is the `rsu` command."""

from rsu_service.cli import main

main()
