"""Environments, rewards, learners, ONNX export and the `rsu-train` command."""
