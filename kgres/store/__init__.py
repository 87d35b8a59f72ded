"""A project on disk: its folder, its database and its caches."""
