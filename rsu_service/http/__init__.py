"""The HTTP side: routes, access, metrics and the server."""
