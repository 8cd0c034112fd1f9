"""`POST /v1/reports`: the same checks, and the same path through the engine, as over MQTT."""

from fastapi import APIRouter, HTTPException, Request
from pydantic import BaseModel
from starlette.requests import ClientDisconnect

from rsu_service.limits import LIMITS
from rsu_service.loop.cycle import Post
from rsu_service.loop.intake import InvalidField, check_plain_id, parse, spell
from rsu_service.mqtt import Message
from rsu_service.service import Service
from v2x_messages.errors import Rejected
from v2x_messages.inbound import VehicleReport
from v2x_messages.outbound import Advisory


class Problem(BaseModel):
    """Why a request was not answered."""

    detail: str


class FieldProblem(BaseModel):
    loc: list[str | int]
    msg: str
    type: str


class FieldProblems(BaseModel):
    """What is wrong with a report. `loc` names the field."""

    detail: list[FieldProblem]


def report_routes(service: Service) -> APIRouter:
    router = APIRouter()
    body = {"required": True, "content": {"application/json": {"schema": VehicleReport.model_json_schema()}}}

    @router.post(
        "/v1/reports",
        openapi_extra={"requestBody": body},
        responses={403: {"model": Problem}, 413: {"model": Problem}, 422: {"model": FieldProblems}},
    )
    async def post_report(request: Request) -> Advisory:
        """Take a vehicle report, and answer with its advisory: `none`, with a reason, if it has no advice."""
        # Any web page can make its visitor's browser post to loopback.
        if request.headers.get("sec-fetch-site") == "cross-site":
            raise HTTPException(403, "another site's page may not post reports")
        try:
            payload = await _read_body(request)
            report = parse(VehicleReport, payload)
            check_plain_id(report.station_id)
        except Rejected as rejection:
            service.pipeline.rejections.add(rejection.reason, str(rejection), request.url.path)
            raise _refusal(rejection) from None
        post = Post(report, Message(service.topics.of("cam", "") + spell(report.station_id), payload))
        return await service.wait_for(lambda: service.worker.post(post))

    return router


async def _read_body(request: Request) -> bytes:
    """The body, or enough of it to show that it is too large."""
    body = bytearray()
    try:
        async for chunk in request.stream():
            body += chunk
            if len(body) > LIMITS.payload_bytes:
                break
    except ClientDisconnect:
        raise Rejected("invalid_json", "the sender hung up") from None
    return bytes(body)


def _refusal(rejection: Rejected) -> HTTPException:
    if rejection.reason == "too_large":
        return HTTPException(413, str(rejection))
    if isinstance(rejection, InvalidField):
        problems = [
            FieldProblem(loc=["body", *problem["loc"]], msg=problem["msg"], type=problem["type"])
            for problem in rejection.problems
        ]
    else:
        field = ["station_id"] if rejection.reason == "bad_id" else []
        problems = [FieldProblem(loc=["body", *field], msg=str(rejection), type=rejection.reason)]
    return HTTPException(422, [problem.model_dump() for problem in problems])
