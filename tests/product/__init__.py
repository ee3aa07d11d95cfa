"""Tests that span the whole product, and so belong to no one module."""
