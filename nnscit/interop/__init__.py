"""Adapters to other software. Each is imported by name, and only then loads what it adapts to."""
