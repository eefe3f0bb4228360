"""Small tools that every layer uses: options, seeds, memory, progress, warnings and scaling."""
