"""Tests that several rules share. They look at a table, and decide nothing."""
