"""Which questions people get."""
