"""The shell around the engine: MQTT, REST, metrics, recording and the `rsu` command."""
