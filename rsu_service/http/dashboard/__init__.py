"""The live page at `/`. Its routes and their JSON are internal, and change with the page."""

from rsu_service.http.dashboard.routes import mount as mount
