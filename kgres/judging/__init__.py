"""Talking to a language model: the requests, their replies, and the client that carries them."""
