"""What every request passes through: the optional bearer token, and HEAD."""

import hmac

from starlette.datastructures import Headers
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Receive, Scope, Send

# These hold no data about the site. A browser cannot send a token for a page or its files.
_OPEN_PATHS = frozenset(("/", "/effects", "/healthz", "/readyz", "/docs", "/openapi.json", "/favicon.ico"))
_OPEN_FOLDER = "/static/"


class RequireToken:
    """Refuses every other path without `Authorization: Bearer TOKEN`, routes added later included."""

    def __init__(self, app: ASGIApp, token: str) -> None:
        self._app, self._token = app, token.encode()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        app = self._app
        if scope["type"] != "lifespan" and not self._allows(scope):
            detail = "send the service's token as `Authorization: Bearer TOKEN`"
            app = JSONResponse({"detail": detail}, 401, {"WWW-Authenticate": "Bearer"})
        await app(scope, receive, send)

    def _allows(self, scope: Scope) -> bool:
        if scope["path"] in _OPEN_PATHS or scope["path"].startswith(_OPEN_FOLDER):
            return True
        scheme, _, given = Headers(scope=scope).get("authorization", "").partition(" ")
        return scheme.lower() == "bearer" and hmac.compare_digest(
            given.strip().encode("latin-1"), self._token
        )


class AnswerHead:
    """Answers HEAD wherever GET is answered, as monitors expect. The server leaves the body out."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        await self._app({**scope, "method": "GET"} if scope.get("method") == "HEAD" else scope, receive, send)
