"""The lanes of a site, which one a vehicle is on, and where it leads."""
