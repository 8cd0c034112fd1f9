"""The simulated world's link to a running service, over MQTT."""
