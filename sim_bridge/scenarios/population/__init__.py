"""Many intersections, real and generated, split once into training, validation and test sets."""
