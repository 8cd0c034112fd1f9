"""A vehicle on paho-mqtt: it drives up to the signal in examples/site.json, and follows the advice.

python examples/vehicle.py [BROKER_PORT]
"""

import json
import sys
import time

import paho.mqtt.client as mqtt

STATION, STEP, OWN_SPEED, METRES_PER_DEGREE = "4711", 0.5, 13.0, 68_678
advice = {"speed": None, "valid_until": 0.0}


def on_message(client, userdata, message):
    advice.update(json.loads(message.payload))
    print(
        f"{advice['action']}: speed {advice['speed']}, {advice['distance']} m, {advice['reason']}", flush=True
    )


client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
client.on_connect = lambda *_: client.subscribe(f"v2x/example/advisory/{STATION}")  # Also after a reconnect.
client.on_message = on_message
client.connect("127.0.0.1", int(sys.argv[1]) if len(sys.argv) > 1 else 1883)
client.loop_start()

distance, speed = 250.0, OWN_SPEED
while distance > 0:
    position = {"lat": 52.0, "lon": 13.0 - distance / METRES_PER_DEGREE, "heading": 90}
    report = {"station_id": STATION, "time": time.time(), "speed": speed, **position}
    client.publish(f"v2x/example/cam/{STATION}", json.dumps(report))
    time.sleep(STEP)
    in_force = advice["speed"] is not None and time.time() < advice["valid_until"]
    target = advice["speed"] if in_force else OWN_SPEED
    change = abs(advice.get("acceleration") or 1.5) * STEP
    speed = min(max(target, speed - change), speed + change)
    distance -= speed * STEP
print(f"reached the stop line at {speed:.1f} m/s")
