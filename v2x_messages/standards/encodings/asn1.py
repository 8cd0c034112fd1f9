"""pycrate's ETSI schemas: imported at first use, and used by one thread at a time."""

import functools
import importlib
import importlib.util
import logging
import threading
from typing import Any, Literal

from v2x_messages.errors import Rejected

Schema = Literal[
    "CAM version 1", "CAM", "SPATEM version 1", "SPATEM", "MAPEM version 1", "MAPEM", "SPaT", "MAP"
]

_PLACES: dict[Schema, tuple[str, str, str]] = {
    "CAM version 1": ("ITS", "CAM_PDU_Descriptions", "CAM"),
    "CAM": ("ITS_CAM_2", "CAM_PDU_Descriptions", "CAM"),
    "SPATEM version 1": ("ITS_r1318", "SPATEM_PDU_Descriptions", "SPATEM"),
    "SPATEM": ("ITS_IS", "SPATEM_PDU_Descriptions", "SPATEM"),
    "MAPEM version 1": ("ITS_r1318", "MAPEM_PDU_Descriptions", "MAPEM"),
    "MAPEM": ("ITS_IS", "MAPEM_PDU_Descriptions", "MAPEM"),
    # SAE's schema may not be redistributed. ETSI's has the same layout inside a MessageFrame.
    "SPaT": ("ITS_IS", "DSRC", "SPAT"),
    "MAP": ("ITS_IS", "DSRC", "MapData"),
}
# pycrate keeps the value it is working on inside the schema's objects.
_lock = threading.Lock()


@functools.cache
def _installed() -> bool:
    return importlib.util.find_spec("pycrate_asn1dir") is not None


def require_asn1() -> None:
    """Raise `Rejected` unless UPER can be read and written."""
    if not _installed():
        raise Rejected("asn1_missing", "UPER needs the asn1 extra: pip install 'rsu-advisory[asn1]'")


@functools.cache
def _load(schema: Schema) -> Any:
    require_asn1()
    # It would log a line for every unknown extension that any sender uses.
    logging.getLogger("pycrate").setLevel(logging.ERROR)
    package, module, name = _PLACES[schema]
    return getattr(getattr(importlib.import_module(f"pycrate_asn1dir.{package}"), module), name)


def decode(schema: Schema, data: bytes) -> dict[str, Any]:
    """The message as pycrate's values. The caller checks the range of those that it uses."""
    codec = _load(schema)
    bits = importlib.import_module("pycrate_core.charpy").Charpy(data)
    with _lock:
        # Later editions widened ranges without changing the layout: a TimeMark now runs to 36111.
        codec._SAFE_BND = False
        try:
            codec.from_uper(bits)
            value: dict[str, Any] = codec.get_val()
        except Exception as error:  # Bad bytes raise pycrate's own errors and several built-in ones.
            raise Rejected("malformed", f"the {schema} is cut off or damaged") from error
        finally:
            del codec._SAFE_BND
    refuse_leftover(data[len(data) - bits.len_bit() // 8 :], schema)
    return value


def encode(schema: Schema, value: dict[str, Any]) -> bytes:
    codec = _load(schema)
    with _lock:
        return bytes(codec.to_uper(value))


def refuse_leftover(leftover: bytes, name: str) -> None:
    """Radios may pad with zeros. Anything else after the end means that a length was misread."""
    if any(leftover):
        raise Rejected("malformed", f"{len(leftover)} bytes follow the end of the {name}")
