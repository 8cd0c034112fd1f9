#!/bin/sh
# A signal and two vehicles for examples/site.json, with mosquitto_pub, mosquitto_sub and curl.
#   sh examples/shell.sh [BROKER_PORT] [URL]
set -eu
port="${1:-1883}" url="${2:-http://127.0.0.1:8000}"
green=$(($(date +%s) + 25))

signal() {
    mosquitto_pub -h 127.0.0.1 -p "$port" -t v2x/example/spat/J1 -m '{
        "intersection_id": "J1", "time": '"$(date +%s)"', "groups": [{"id": 1, "events": [
            {"state": "red", "min_end": '$green', "max_end": '$green'},
            {"state": "green", "min_end": '$((green + 30))', "max_end": '$((green + 30))'}]}]}'
}
report() {
    echo '{"station_id": "'"$1"'", "time": '"$(date +%s)"', "lat": 52.0, "lon": '"$2"', "speed": 13, "heading": 90}'
}

echo "Over MQTT:"
mosquitto_sub -h 127.0.0.1 -p "$port" -t v2x/example/advisory/4713 -C 1 -W 20 &
listener=$!
while kill -0 $listener 2>/dev/null; do
    sleep 1
    signal
    mosquitto_pub -h 127.0.0.1 -p "$port" -t v2x/example/cam/4713 -m "$(report 4713 12.9965)"
    sleep 0.2
done
wait $listener

echo "Over REST:"
signal
curl --noproxy 127.0.0.1,localhost --silent --show-error --fail "$url/v1/reports" -H 'Content-Type: application/json' -d "$(report 4714 12.9962)"
echo
