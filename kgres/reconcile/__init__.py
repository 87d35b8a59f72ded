"""One KB as a service of the Reconciliation API 0.2, which OpenRefine speaks.

The specification: https://reconciliation-api.github.io/specs/0.2/
"""
