"""Match new records against a finished project."""
