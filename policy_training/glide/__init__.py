"""Training `glide`: explore in paired runs, learn what advice is worth and how it turns out, repeat."""
