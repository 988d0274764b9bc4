"""Mallows distributions, and their estimation from data."""
