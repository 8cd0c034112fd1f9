"""The `rsu decode` and `rsu site` commands."""

import json
import logging
import math
import re
import sys
import time
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer
from pydantic import ValidationError

from rsu_service.commands.support import say
from v2x_messages.errors import InputError, Rejected, first_problem
from v2x_messages.fields import LAST_TIME
from v2x_messages.files import detect_encoding, write_atomically
from v2x_messages.site import Site, load_site, save_site
from v2x_messages.standards.captures.native import NativeWriter
from v2x_messages.standards.captures.reader import Tally, read_capture
from v2x_messages.standards.encodings.payload import refusing_bad_values
from v2x_messages.standards.ids import IntersectionKey
from v2x_messages.standards.map.junction import JUNCTION
from v2x_messages.standards.map.learning.approaches import learn_approaches
from v2x_messages.standards.map.site_builder import DEFAULT_SPEED_LIMIT, site_from_maps
from v2x_messages.standards.map.site_views import describe, to_geojson
from v2x_messages.standards.map.topology import MapMessage
from v2x_messages.standards.signals.spat import SignalMessage

LONGEST_EXTENSION = 2000.0

_FORMS = "pcap or pcapng; UPER as hex or base64, a message to a line; XML; or JSON"
_SITE_FILE_START = 65_536
_SITE_FILE_KEY = re.compile(r'"(?:rsu-site|approaches|approach_length)"')


def _warn(text: str) -> None:
    say(f"warning: {text}", stream=sys.stderr)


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
    file: Annotated[Path, typer.Argument(help=f"In any of these forms: {_FORMS}.")],
    near: Annotated[
        str | None,
        typer.Option(
            "--time",
            help="When a file with no times of its own began (Unix seconds or ISO 8601).",
            show_default="now",
        ),
    ] = None,
) -> None:
    """Print standard V2X messages as native JSON Lines."""
    tally, writer = Tally(_warn), NativeWriter(time.time() if near is None else _parse_time(near))
    printed, faulty = 0, set()
    for heard in read_capture(file, tally):
        for message in heard.messages:
            try:
                with refusing_bad_values():
                    native = writer.write_heard(message, heard)
            except Rejected as refusal:
                tally.fault(heard.place, refusal)
                continue
            print(json.dumps(native))
            printed += 1
            if isinstance(message, SignalMessage) and message.faults and message.key not in faulty:
                faulty.add(message.key)
                _warn(
                    f"intersection {message.key} reports {message.faults[0]}, under which no advice is given"
                )
    tally.sum_up()
    if not printed:
        raise InputError(f"{file} has no readable CAM, BSM, SPaT or MAP; give {_FORMS}")
    if tally.faults:
        raise typer.Exit(1)


def site(
    files: Annotated[
        list[Path],
        typer.Argument(help="Files with MAP or MAPEM messages; or, with --learn or --geojson, a site file."),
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
    learn: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Lengthen approaches along the paths driven in this recording or capture,"
            " to 500 m or as far as --extend says.",
        ),
    ] = None,
    geojson: Annotated[
        Path | None, typer.Option(help="Write the site as GeoJSON, to check on a map.")
    ] = None,
) -> None:
    """Build a site file from MAP or MAPEM messages."""
    targets = [path.resolve() for path in (output, geojson) if path is not None]
    if not targets:
        raise InputError("say where to write the site with -o SITE, or its map with --geojson FILE")
    if len(set(targets)) < len(targets) or set(targets) & {
        file.resolve() for file in (*files, learn) if file
    }:
        raise InputError("that would overwrite a file in use; give -o and --geojson names of their own")
    if extend is not None and not 0 < extend <= LONGEST_EXTENSION:
        raise InputError(f"--extend is an approach's length in metres, up to {LONGEST_EXTENSION:g}")
    if len(files) == 1 and _is_site_file(files[0]):
        built = load_site(files[0])
        if output is not None and learn is None:
            raise InputError(f"{files[0]} is a site file already; give -o MAP messages, or add --learn FILE")
    else:
        built = _build(files, area, intersection or [], speed_limit, None if learn else extend)
    if learn is not None:
        built = _learn(built, learn, extend or built.approach_length)
    if output is not None:
        save_site(built, output)
        say(f"wrote {output}, area {built.area}")
    if geojson is not None:
        write_atomically(geojson, json.dumps(to_geojson(built)) + "\n")
        say(f"wrote {geojson}")


def _learn(built: Site, recording: Path, metres: float) -> Site:
    from rsu_service.storage.recording.vehicles import vehicle_reports

    logging.basicConfig(format="warning: %(message)s")
    learned, changes = learn_approaches(built, vehicle_reports(recording, built), metres)
    say(f"learned from {recording}:", *(f"  {change}" for change in changes))
    return learned


def _is_site_file(path: Path) -> bool:
    """Also one that is empty or damaged, so that `load_site` names its fault."""
    try:
        if not path.is_file():  # A pipe can be read only once.
            return False
        with path.open("rb") as file:
            start = file.read(_SITE_FILE_START)
    except OSError:
        return False
    text = start.decode(detect_encoding(start), errors="replace")
    return not text.strip() or _SITE_FILE_KEY.search(text) is not None


def _read_maps(files: list[Path]) -> list[MapMessage]:
    """The MAPs in the order last heard. A capture repeats each one every second, so copies are dropped."""
    tally, maps = Tally(_warn), dict[tuple[IntersectionKey, int | None, int], list[MapMessage]]()
    for heard in (heard for file in files for heard in read_capture(file, tally)):
        for message in heard.messages:
            if isinstance(message, MapMessage):
                part = message.key, message.layer, message.revision
                differing = [earlier for earlier in maps.pop(part, []) if earlier != message]
                maps[part] = [*differing[-1:], message]
    tally.sum_up()
    return [message for versions in maps.values() for message in versions]


def _build(
    files: list[Path], area: str | None, wanted: list[str], speed_limit: float, extend: float | None
) -> Site:
    low, high = JUNCTION.believable_limits
    if not low <= speed_limit <= high:
        raise InputError(
            f"--speed-limit is in m/s, from {low:g} to {high:g}: 50 km/h is 13.89, 35 mph is 15.6"
        )
    maps = _read_maps(files)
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
