"""Policies that are ONNX models: their cards, what they read, and how their outputs become advice."""
