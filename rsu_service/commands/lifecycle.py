"""The life of `rsu serve`: start, look after the threads and the state file, stop."""

import gc
import itertools
import logging
import signal
import sys
import threading
import time
from contextlib import ExitStack, suppress

from rsu_service.commands.support import say
from rsu_service.http.app import create_app
from rsu_service.http.server import is_loopback, listen, serving, url_of
from rsu_service.loop.pipeline import Pipeline
from rsu_service.loop.worker import STUCK_AFTER
from rsu_service.mqtt import BrokerAddress
from rsu_service.mqtt.broker import embedded_broker
from rsu_service.service import Service
from rsu_service.settings import Settings
from rsu_service.storage.state_file import StateFile
from state_estimation.effects.monitor import Mode
from v2x_messages.errors import InputError
from v2x_messages.site import Site, load_site
from v2x_messages.standards.encodings.asn1 import require_asn1

MQTT_PORT = 1883
ROUND = 0.1
SAVE_PERIOD = 30.0  # Of engine time; on fast ticks, once a second at most.
SICK_FOR = 10.0  # /healthz fails for this long; then the process ends, so that its supervisor restarts it.

log = logging.getLogger(__name__)


def serve(settings: Settings) -> int:
    """Run until SIGTERM or Ctrl-C. Returns the exit status."""
    stopping: list[int] = []  # Not an Event: a handler that takes a lock can deadlock.
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda number, _: stopping.append(number))
    site = load_site(settings.site)
    if settings.spatem:
        require_asn1()
    pipeline = Pipeline(site, settings.policy, Mode.of(shadow=settings.shadow, trial=settings.trial))
    path = settings.state_file(site)
    state = StateFile(path, pipeline.advisor, chosen=bool(settings.state)) if path else None
    with ExitStack() as stack:
        listener = stack.enter_context(listen(settings.http))
        if not settings.token and not is_loopback(listener):
            log.warning("%s is open to the network without a token; set RSU_TOKEN", url_of(listener))
        broker = BrokerAddress.parse_all(
            settings.broker or _start_broker(site, stack),
            settings.ca_file,
            settings.cert_file,
            settings.key_file,
        )
        service = Service(pipeline, settings, broker)
        http = stack.enter_context(serving(create_app(service), listener))
        gc.freeze()  # Full collections then skip the libraries and the site, and stay short.
        gc.set_threshold(20_000)  # A batch of messages would otherwise set off collection after collection.
        # The MQTT thread waits this long for the engine's at each system call, and must not fall behind.
        sys.setswitchinterval(0.001)
        with service:
            _introduce(service, broker, url_of(listener))
            sickness = _look_after(service, http, state, stopping)
        if state and not sickness and not service.worker.alive:
            state.save(state.snapshot())
    if sickness:
        log.error("%s; ending, so that the service can be started again", sickness)
    return 1 if sickness else 0


def _start_broker(site: Site, stack: ExitStack) -> str:
    for name in (site.area, *(node.id for node in site.intersections)):
        if " " in name:
            raise InputError(
                f"the embedded broker cannot carry the space in {name!r}; rename it, or give --broker"
            )
    try:
        return stack.enter_context(embedded_broker(MQTT_PORT))
    except InputError:
        return stack.enter_context(embedded_broker())


def _introduce(service: Service, broker: list[BrokerAddress], url: str) -> None:
    settings, advisor = service.settings, service.pipeline.advisor
    say(
        f"Serving {len(advisor.site.intersections)} intersection(s) under {service.topics.prefix}"
        f" with policy {advisor.policy.name}, clock {settings.clock}"
        + (", in shadow: no advice is sent" if settings.shadow else ""),
        f"MQTT broker: {','.join(map(str, broker))}" + ("" if settings.broker else " (embedded)"),
        *([f"UDP: {service.udp.address}"] if service.udp else []),
        f"Dashboard and REST: {url}",
    )


def _look_after(
    service: Service, http: threading.Thread, state: StateFile | None, stopping: list[int]
) -> str | None:
    """Wait for a signal, or for a sickness that lasts, which is returned."""
    # Rounds are counted, not timed, so that a process that was suspended does not think itself sick.
    sick_rounds, saved = 0, None
    for round_number in itertools.count():
        time.sleep(ROUND)
        if stopping:
            break
        service.repeat_status()
        sickness = service.sickness() or (None if http.is_alive() else "the HTTP thread has died")
        sick_rounds = sick_rounds + 1 if sickness else 0
        if sick_rounds * ROUND > SICK_FOR:
            return sickness
        now = service.pipeline.now
        due = now is not None and (saved is None or abs(now - saved) >= SAVE_PERIOD)
        if state and due and not sickness and round_number % 10 == 0:
            saved = now
            with suppress(TimeoutError):
                snapshot = service.worker.ask(state.snapshot).result(STUCK_AFTER)
                service.counts["state_errors"] += not state.save(snapshot)
    return None
