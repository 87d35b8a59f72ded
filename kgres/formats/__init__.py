"""Links, questions and answers as files."""
