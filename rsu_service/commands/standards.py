"""The `rsu decode` and `rsu site` commands."""

import json
import math
import re
import sys
import time
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer
from pydantic import ValidationError

from rsu_service.commands.support import say
from v2x_messages.errors import InputError, Rejected, first_problem
from v2x_messages.fields import LAST_TIME
from v2x_messages.files import write_atomically
from v2x_messages.site import Site, load_site, save_site
from v2x_messages.standards.encodings.capture import NativeWriter, read_capture
from v2x_messages.standards.encodings.payload import read_payload, refusing_bad_values
from v2x_messages.standards.encodings.uper import Message
from v2x_messages.standards.map.junction import JUNCTION
from v2x_messages.standards.map.site_builder import DEFAULT_SPEED_LIMIT, site_from_maps
from v2x_messages.standards.map.site_views import describe, to_geojson
from v2x_messages.standards.map.topology import MapMessage
from v2x_messages.standards.signals.spat import SignalMessage

MOST_PROBLEMS_SHOWN = 20
LONGEST_EXTENSION = 2000.0


def _warn(text: str) -> None:
    say(f"warning: {text}", stream=sys.stderr)


class _Reader:
    """Reads files, and reports bad messages without stopping at them."""

    def __init__(self) -> None:
        self.refused = 0

    def messages(self, path: Path) -> Iterator[Message]:
        for line, payload in read_capture(path):
            try:
                yield from read_payload(payload)
            except Rejected as refusal:
                if refusal.reason == "asn1_missing":
                    raise
                self.refuse(f"{path}, line {line}: {refusal}")

    def refuse(self, text: str) -> None:
        self.refused += 1
        if self.refused <= MOST_PROBLEMS_SHOWN:
            _warn(text)


def _parse_time(text: str) -> float:
    try:
        if re.fullmatch(r"[0-9.]+", text):
            seconds = float(text)
        else:
            moment = datetime.fromisoformat(text)
            seconds = moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    except ValueError:
        seconds = math.nan
    if not 0 <= seconds <= LAST_TIME:
        raise InputError(f"--time {text} is neither Unix seconds nor a time such as 2026-01-01T08:00:00Z")
    return seconds


def decode(
    file: Annotated[Path, typer.Argument(help="One hex UPER message a line, or gateway JSON.")],
    near: Annotated[
        str | None,
        typer.Option(
            "--time",
            help="When the capture began (Unix seconds or ISO 8601), as the messages' times wrap.",
            show_default="now",
        ),
    ] = None,
) -> None:
    """Print standard V2X messages as native JSON Lines."""
    reader, writer = _Reader(), NativeWriter(time.time() if near is None else _parse_time(near))
    printed, faulty = 0, set()
    for message in reader.messages(file):
        try:
            with refusing_bad_values():
                native = writer.write(message)
        except Rejected as refusal:
            reader.refuse(f"{file}: {refusal}")
            continue
        print(json.dumps(native))
        printed += 1
        if isinstance(message, SignalMessage) and message.faults and message.key not in faulty:
            faulty.add(message.key)
            _warn(f"intersection {message.key} reports {message.faults[0]}, under which no advice is given")
    if not printed:
        raise InputError(f"{file} has no readable CAM, BSM, SPaT or MAP; give hex UPER or gateway JSON")
    if reader.refused:
        _warn(f"{reader.refused} of {reader.refused + printed} messages could not be read")
        raise typer.Exit(1)


def site(
    files: Annotated[
        list[Path], typer.Argument(help="MAP or MAPEM messages; or, with --geojson alone, a site file.")
    ],
    output: Annotated[Path | None, typer.Option("--output", "-o", help="The site file to write.")] = None,
    area: Annotated[
        str | None, typer.Option(help="The site's name in topics.", show_default="the first file's name")
    ] = None,
    intersection: Annotated[
        list[str] | None, typer.Option(help="Keep only this one, as ID or REGION-ID. Repeatable.")
    ] = None,
    speed_limit: Annotated[
        float, typer.Option(help="In m/s, for lanes whose MAP gives none.")
    ] = DEFAULT_SPEED_LIMIT,
    extend: Annotated[
        float | None, typer.Option(help="Continue approaches straight upstream to this many metres.")
    ] = None,
    geojson: Annotated[
        Path | None, typer.Option(help="Write the site as GeoJSON, to check on a map.")
    ] = None,
) -> None:
    """Build a site file from MAP or MAPEM messages."""
    targets = [path.resolve() for path in (output, geojson) if path is not None]
    if not targets:
        raise InputError("say where to write the site with -o SITE, or its map with --geojson FILE")
    if len(set(targets)) < len(targets) or set(targets) & {file.resolve() for file in files}:
        raise InputError("that would overwrite a file in use; give -o and --geojson names of their own")
    if output is None and len(files) == 1 and _is_site_file(files[0]):
        built = load_site(files[0])
    else:
        built = _build(files, area, intersection or [], speed_limit, extend)
    if output is not None:
        save_site(built, output)
        say(f"wrote {output}, area {built.area}")
    if geojson is not None:
        write_atomically(geojson, json.dumps(to_geojson(built)) + "\n")
        say(f"wrote {geojson}")


def _is_site_file(path: Path) -> bool:
    _, first = next(read_capture(path), (0, b""))
    return b'"rsu-site"' in first


def _build(
    files: list[Path], area: str | None, wanted: list[str], speed_limit: float, extend: float | None
) -> Site:
    low, high = JUNCTION.believable_limits
    if not low <= speed_limit <= high:
        raise InputError(
            f"--speed-limit is in m/s, from {low:g} to {high:g}: 50 km/h is 13.89, 35 mph is 15.6"
        )
    if extend is not None and not 0 < extend <= LONGEST_EXTENSION:
        raise InputError(f"--extend is an approach's length in metres, up to {LONGEST_EXTENSION:g}")
    reader = _Reader()
    maps = [message for file in files for message in reader.messages(file) if isinstance(message, MapMessage)]
    if not maps:
        raise InputError(f"no readable MAP or MAPEM in {', '.join(map(str, files))}; see `rsu decode`")
    names = {message.key: {str(message.key), str(message.key.number)} for message in maps}
    if missing := set(wanted).difference(*names.values()):
        raise InputError(
            f"there is no MAP of intersection {min(missing)}, only of {', '.join(map(str, names))}"
        )
    maps = [message for message in maps if not wanted or names[message.key].intersection(wanted)]
    if area is None:
        area = re.sub(r"[^\w-]+", "-", files[0].name.split(".")[0]) or "site"
    try:
        built, warnings = site_from_maps(maps, area, speed_limit, extend)
    except ValidationError as error:
        raise InputError(f"the site cannot be built: {first_problem(error)}") from error
    print("\n".join(describe(built)))
    for warning in warnings:
        _warn(warning)
    return built
