"""A REST client on httpx: it asks for one vehicle's advice, then reads the signal's state.

python examples/rest_client.py [URL]
"""

import os
import sys
import time

import httpx

url = sys.argv[1] if len(sys.argv) > 1 else "http://127.0.0.1:8000"
token = os.environ.get("RSU_TOKEN")
headers = {"Authorization": f"Bearer {token}"} if token else {}

with httpx.Client(base_url=url, headers=headers, trust_env=False) as service:  # Past any proxy.
    report = {
        "station_id": "4712",
        "time": time.time(),
        "lat": 52.0,
        "lon": 12.997,
        "speed": 13.0,
        "heading": 90,
    }
    advice = service.post("/v1/reports", json=report).raise_for_status().json()
    print(f"{advice['action']}: speed {advice['speed']}, {advice['distance']} m, {advice['reason']}")

    for group in service.get("/v1/intersections/J1").raise_for_status().json()["groups"]:
        print(f"signal group {group['id']} is {group['state']}; timing from: {group['source']}")
