"""What vehicles send: CAM and BSM."""
