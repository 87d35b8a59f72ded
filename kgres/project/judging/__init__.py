"""Put a project's open questions to a language model, in rounds."""
