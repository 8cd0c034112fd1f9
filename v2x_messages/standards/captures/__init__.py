"""Files of standard messages: packet captures, text, or one message as bytes."""
