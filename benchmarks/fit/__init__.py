"""Fit the numbers in kgres/scoring/fitted.json, and judge them on families that a fit never saw."""
