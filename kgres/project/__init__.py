"""Joins the stages and the store: the one door for the command line, the web app and Python."""
