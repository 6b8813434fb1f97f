"""The problems that both the tests and the benchmarks use, and how answers to them are judged.

The tests depend on these exact numbers. A benchmark that needs other ones adds its own case.
"""
