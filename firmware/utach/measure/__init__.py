"""From edges and samples to a reading."""
