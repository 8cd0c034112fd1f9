"""How a route reaches the engine."""

import asyncio
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

from fastapi import HTTPException

from rsu_service.loop.worker import STUCK_AFTER
from rsu_service.service import Service

Answer = TypeVar("Answer")


async def ask(service: Service, question: Callable[[], Answer]) -> Answer:
    """Run `question` on the engine's thread, between two cycles. Advice waits for it, so keep it short."""
    require_health(service)
    return await wait_for(service.worker.ask(question))


def require_health(service: Service) -> None:
    if sickness := service.sickness():
        raise HTTPException(503, sickness)


async def wait_for(answer: Future[Answer]) -> Answer:
    try:
        async with asyncio.timeout(STUCK_AFTER):
            return await asyncio.wrap_future(answer)
    except TimeoutError:
        raise HTTPException(503, "the engine does not answer") from None
