"""Level, power and speed beside peers. Run each as ``python -m benchmarks.<name>``."""
