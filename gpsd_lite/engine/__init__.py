"""Joins the layers above into messages in and results out."""
