"""Find the nearest entities: of many at once for candidates, and of one query for people."""
