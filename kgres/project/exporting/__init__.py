"""Give the user's own tables back: with their matches, with their clusters, or merged."""
