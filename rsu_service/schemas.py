"""JSON Schemas of the MQTT messages. `python -m rsu_service.schemas docs/schemas` writes them."""

import json
import sys
from pathlib import Path

from pydantic import BaseModel

from rsu_service.mqtt.link import Presence
from v2x_messages.files import write_atomically
from v2x_messages.inbound import DetectorReport, SignalReport, Tick, VehicleReport
from v2x_messages.outbound import Advisory, IntersectionState

MODELS: dict[str, type[BaseModel]] = {
    "cam": VehicleReport,
    "spat": SignalReport,
    "detector": DetectorReport,
    "advisory": Advisory,
    "state": IntersectionState,
    "status": Presence,
    "clock": Tick,
}


def schema_files() -> dict[str, str]:
    """Each file's name and text."""
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return {
        f"{topic}.json": json.dumps(dialect | model.model_json_schema(), indent=1, ensure_ascii=False) + "\n"
        for topic, model in MODELS.items()
    }


if __name__ == "__main__":
    for name, text in schema_files().items():
        write_atomically(Path(sys.argv[1], name), text)
