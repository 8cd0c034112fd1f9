"""A fixed-time signal for examples/site.json: red for 25 s, then green and yellow, for ten cycles.

python examples/signal_controller.py [BROKER_PORT]
"""

import json
import sys
import time

import paho.mqtt.client as mqtt

PLAN = [("red", 25), ("green", 32), ("yellow", 3)]

client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
client.connect("127.0.0.1", int(sys.argv[1]) if len(sys.argv) > 1 else 1883)
client.loop_start()

events, end = [], time.time()
for state, duration in PLAN * 10:
    end += duration
    events.append({"state": state, "min_end": end, "likely_end": end, "max_end": end})

# The service withdraws advice when reports stop, so send one at least every second.
while coming := [event for event in events if event["max_end"] > time.time()]:
    report = {"intersection_id": "J1", "time": time.time(), "groups": [{"id": 1, "events": coming[:6]}]}
    client.publish("v2x/example/spat/J1", json.dumps(report))
    time.sleep(0.5)
