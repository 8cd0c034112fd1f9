"""The CAM JSON of Orange's its-client, schemas 1 and 2: the standard's units under other names."""

from typing import Any

from v2x_messages.errors import Rejected
from v2x_messages.standards.encodings.spelling import respell
from v2x_messages.standards.vehicles.cam import cam_from_values
from v2x_messages.standards.vehicles.sighting import Sighting

_NO_CONFIDENCE = 4095
_LIGHTS = ("low_beam_headlights_on", "high_beam_headlights_on", "left_turn_signal_on", "right_turn_signal_on")


def is_message(document: dict[str, Any]) -> bool:
    return "message" in document and ("source_uuid" in document or "origin" in document)


def heard_at(document: dict[str, Any]) -> float | None:
    milliseconds = document.get("timestamp")
    return None if milliseconds is None else float(milliseconds / 1000)


def read_cam(document: dict[str, Any]) -> Sighting:
    message = document["message"]
    if "basic_container" not in message:
        raise Rejected("unsupported", "of Orange's JSON only the CAM is read; send other messages as UPER")
    basic, motion = message["basic_container"], message["high_frequency_container"]
    motion = motion.get("basic_vehicle_container_high_frequency", motion)
    position = basic["reference_position"]
    ellipse = basic.get("confidence", position).get("position_confidence_ellipse", {})
    parameters = {
        "basicContainer": {
            "stationType": basic.get("station_type"),
            "referencePosition": {
                "latitude": position["latitude"],
                "longitude": position["longitude"],
                "positionConfidenceEllipse": {
                    "semiMajorConfidence": _semi_axis(ellipse, "semi_major"),
                    "semiMinorConfidence": _semi_axis(ellipse, "semi_minor"),
                },
            },
        },
        "highFrequencyContainer": {
            "basicVehicleContainerHighFrequency": {
                "speed": {"speedValue": _value(motion.get("speed"))},
                "heading": {"headingValue": _value(motion.get("heading"))},
                "longitudinalAcceleration": {"value": _value(motion.get("longitudinal_acceleration"))},
                "vehicleLength": {"vehicleLengthValue": _value(motion.get("vehicle_length"))},
            }
        },
        **_low_frequency(message.get("low_frequency_container", {})),
    }
    cam = {"generationDeltaTime": message.get("generation_delta_time"), "camParameters": parameters}
    return cam_from_values(cam, message["station_id"], in_si=False)


def _value(field: Any) -> Any:
    """Schema 2 puts each value beside its confidence."""
    return field.get("value") if isinstance(field, dict) else field


def _semi_axis(ellipse: dict[str, Any], name: str) -> Any:
    return ellipse.get(f"{name}_confidence", ellipse.get(name, _NO_CONFIDENCE))


def _low_frequency(container: dict[str, Any]) -> dict[str, Any]:
    lights = container.get("basic_vehicle_container_low_frequency", container).get("exterior_lights")
    if lights is None:
        return {}
    if isinstance(lights, dict):
        lights = "".join("1" if lights.get(name) else "0" for name in _LIGHTS)
    content = {"exteriorLights": respell(lights, "exteriorLights", from_xml=True)}
    return {"lowFrequencyContainer": {"basicVehicleContainerLowFrequency": content}}
