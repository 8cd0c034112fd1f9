"""Which way each vehicle will go at its stop line, which a CAM never states."""
