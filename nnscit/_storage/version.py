"""The version, where the lowest layer can read it."""

VERSION = "0.4.0"
