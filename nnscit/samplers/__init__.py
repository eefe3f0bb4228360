"""Ways to draw X given Z."""
