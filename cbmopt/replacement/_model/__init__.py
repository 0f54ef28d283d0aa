"""What a plant is, and what happens to it in a period. Nothing here knows of any solver."""
