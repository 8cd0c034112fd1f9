"""The page, its files and its two data routes."""

import functools
from importlib.resources import files

from fastapi import APIRouter, FastAPI, HTTPException, Response
from pydantic_core import to_json

from rsu_service.http.dashboard.drawing import site_drawing
from rsu_service.http.dashboard.sharing import SharedSnapshot
from rsu_service.service import Service

_MEDIA_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}
# Trusted types make the browser refuse to parse any string as HTML, so an id cannot become markup.
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
)
_HEADERS = {
    "Content-Security-Policy": _POLICY,
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}


def mount(app: FastAPI, service: Service) -> None:
    """Serve the dashboard. The page and its files hold nothing about the site, so they need no token."""
    router = APIRouter(include_in_schema=False)
    folder = files(__package__) / "static"
    static = {file.name: file.read_bytes() for file in folder.iterdir() if file.is_file()}
    snapshot = SharedSnapshot(service)

    @functools.cache
    def drawing() -> bytes:
        return to_json(site_drawing(service.pipeline.site))

    @router.get("/")
    async def get_page() -> Response:
        return await get_file("index.html")

    @router.get("/effects")
    async def get_effects_page() -> Response:
        return await get_file("effects.html")

    @router.get("/static/{name}")
    async def get_file(name: str) -> Response:
        media_type = _MEDIA_TYPES.get(name.rpartition(".")[2])
        if name not in static or media_type is None:
            raise HTTPException(404)
        return Response(static[name], headers=_HEADERS, media_type=media_type)

    @router.get("/dashboard/site")
    async def get_site() -> Response:
        return Response(drawing(), headers=_HEADERS, media_type="application/json")

    @router.get("/dashboard/live")
    async def get_live() -> Response:
        return Response(await snapshot.get(), headers=_HEADERS, media_type="application/json")

    app.include_router(router)
