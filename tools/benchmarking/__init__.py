"""What scripts/benchmark runs. docs/performance.md describes the method."""


class BenchmarkError(Exception):
    """A trial went wrong, so its figure would mean nothing."""
