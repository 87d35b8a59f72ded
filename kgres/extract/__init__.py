"""The part of a KB too large for memory that linking it to a small one needs."""
