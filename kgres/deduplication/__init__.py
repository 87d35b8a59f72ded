"""Duplicates within one KB, and their clusters."""
