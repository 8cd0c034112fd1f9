"""Signal phase and timing: SPaT in, and SPATEM out."""
