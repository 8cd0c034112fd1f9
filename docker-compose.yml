# `docker compose up`, then open http://127.0.0.1:8000: simulated traffic, advised in real time.
# The broker is open to anyone who can reach it, so both ports stay on loopback. See docs/how-to/deploy.md.

x-confined: &confined
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: json-file
    options: {max-size: 10m, max-file: "3"}

services:
  mosquitto:
    <<: *confined
    image: eclipse-mosquitto:2.0.20
    user: "1883:1883"
    # A mounted file would be unreadable to this user in a clone that was made under a strict umask.
    command: [sh, -c, "printenv CONFIG > /tmp/mosquitto.conf && exec mosquitto -c /tmp/mosquitto.conf"]
    environment:
      CONFIG: |
        # For the demo: no login and no TLS. Publish this port on loopback only.
        listener 1883
        allow_anonymous true
        # Nagle's algorithm would hold each advisory back for about 40 ms.
        set_tcp_nodelay true
        # A simulator in lockstep sends a whole step's reports at once.
        max_queued_messages 100000
        max_queued_bytes 33554432
        max_packet_size 1048576
        persistence false
        connection_messages false
    ports:
      - "127.0.0.1:${MQTT_PORT:-1883}:1883"
    healthcheck:
      test: [CMD, mosquitto_pub, -h, 127.0.0.1, -p, "1883", -t, health, -n]
      interval: 5s
      timeout: 3s
      retries: 5

  service:
    <<: *confined
    build: {context: ., target: demo-service}
    command: [rsu, serve]
    environment:
      RSU_SITE: /etc/rsu/site.json
      RSU_BROKER: mqtt://mosquitto:1883
      RSU_HTTP: 0.0.0.0:8000
      RSU_STATE: /var/lib/rsu/state.json
      RSU_POLICY: ${RSU_POLICY:-glide}
      RSU_TOKEN: ${RSU_TOKEN:-}
    volumes:
      - learned:/var/lib/rsu
    ports:
      - "127.0.0.1:${HTTP_PORT:-8000}:8000"
    depends_on:
      mosquitto: {condition: service_healthy}
    healthcheck:
      test:  # Past any proxy: Docker sets http_proxy in every container if it uses one itself.
        - CMD
        - python3
        - -c
        - "import urllib.request as r; r.build_opener(r.ProxyHandler({})).open('http://127.0.0.1:8000/readyz')"
      interval: 5s
      timeout: 5s
      retries: 5
      start_period: 20s

  bridge:
    <<: *confined
    build: {context: ., target: bridge}
    init: true
    command: [rsu-sim, play, crossroads, --broker, "mqtt://mosquitto:1883", --area, demo, --live]
    depends_on:
      service: {condition: service_healthy}
    healthcheck:  # Healthy while its signal reports arrive.
      test:
        - CMD
        - python3
        - -c
        - "from paho.mqtt.subscribe import simple; simple('v2x/demo/spat/+', hostname='mosquitto', port=1883)"
      interval: 15s
      timeout: 10s
      retries: 3
      start_period: 30s

volumes:
  learned:
