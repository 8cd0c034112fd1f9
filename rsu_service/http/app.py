"""The REST routes."""

from typing import Any, Literal

from fastapi import APIRouter, Depends, FastAPI, HTTPException, Response
from fastapi.responses import JSONResponse, PlainTextResponse
from fastapi.security import HTTPBearer
from pydantic import BaseModel

from rsu_service.health import Status
from rsu_service.http.access import AnswerHead, RequireToken
from rsu_service.http.dashboard import mount
from rsu_service.http.metrics import render_metrics
from rsu_service.http.reports import Problem, report_routes
from rsu_service.loop.intake import ids_meant_by
from rsu_service.service import VERSION, Service, Unavailable
from state_estimation.effects.figures import ApproachEffects
from v2x_messages.outbound import Advisory, IntersectionState

Responses = dict[int | str, dict[str, Any]]
_METRICS_TYPE = "text/plain; version=0.0.4; charset=utf-8"


class Fine(BaseModel):
    status: Literal["ok"] = "ok"


def create_app(service: Service) -> FastAPI:
    app = FastAPI(
        title="rsu-advisory",
        summary="Roadside speed advice for signalised intersections",
        version=VERSION,
        redoc_url=None,
        responses={503: {"model": Problem}},
    )
    app.add_exception_handler(Unavailable, lambda _, error: JSONResponse({"detail": str(error)}, 503))
    token = service.settings.token
    # The middleware enforces the token; the dependency only tells /docs to ask for it.
    documented = [Depends(HTTPBearer(auto_error=False))] if token else []
    unauthorised: Responses = {401: {"model": Problem}} if token else {}
    for router in (report_routes(service), _reading_routes(service)):
        app.include_router(router, dependencies=documented, responses=unauthorised)
    app.include_router(_probes(service))
    mount(app, service)
    app.add_middleware(AnswerHead)
    if token:
        app.add_middleware(RequireToken, token=token)
    return app


def _reading_routes(service: Service) -> APIRouter:
    router = APIRouter()
    advisor = service.pipeline.advisor
    unknown: Responses = {404: {"model": Problem}}

    @router.get("/v1/advisories")
    async def list_advisories() -> list[Advisory]:
        """The `go`, `slow` and `stop` advice in force."""
        return await service.ask(advisor.advisories)

    @router.get("/v1/advisories/{station_id:path}", responses=unknown)
    async def get_advisory(station_id: str) -> Advisory:
        """One vehicle's advisory: `none`, with a reason, if it has no advice."""
        found = await service.ask(lambda: [advisor.advisory(name) for name in ids_meant_by(station_id)])
        for advisory in filter(None, found):
            return advisory
        raise HTTPException(404, "no vehicle with this id has reported lately")

    @router.get("/v1/intersections")
    async def list_intersections() -> list[IntersectionState]:
        """Every intersection's signals, queues and platoons."""
        return await service.ask(service.states)

    @router.get("/v1/intersections/{intersection_id:path}", responses=unknown)
    async def get_intersection(intersection_id: str) -> IntersectionState:
        """One intersection's signals, queues and platoons."""
        for state in await service.ask(service.states):
            if state.intersection_id == intersection_id:
                return state
        raise HTTPException(404, "the site has no intersection with this id; see /v1/intersections")

    @router.get("/v1/effects")
    async def list_effects() -> list[ApproachEffects]:
        """Each approach's scorecard, and whether a trial has found advice to help or harm there."""
        return await service.ask(advisor.effects.figures)

    @router.get("/v1/policies")
    async def list_policies() -> list[dict[str, Any]]:
        """The policy in use, then its fallback, each with its model card."""
        return await service.ask(advisor.policies)

    @router.get("/v1/status")
    async def get_status() -> Status:
        """Problems, rates, latency, refusals by reason, the broker, and senders whose clocks are off."""
        return await service.ask(service.status)

    @router.get("/metrics", response_class=PlainTextResponse)
    async def get_metrics() -> Response:
        """Prometheus metrics."""
        status, states, effects = await service.ask(
            lambda: (service.status(), service.pipeline.states(), advisor.effects.figures())
        )
        return Response(render_metrics(status, states, effects, service.latency), media_type=_METRICS_TYPE)

    return router


def _probes(service: Service) -> APIRouter:
    router = APIRouter()

    @router.get("/healthz")
    async def check_alive() -> Fine:
        """200 while every thread works."""
        if sickness := service.sickness():
            raise Unavailable(sickness)
        return Fine()

    @router.get("/readyz")
    async def check_ready() -> Fine:
        """200 while alive, connected to the broker and subscribed."""
        if unreadiness := service.unreadiness():
            raise Unavailable(unreadiness)
        return Fine()

    return router
