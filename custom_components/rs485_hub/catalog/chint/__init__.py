"""Chint's electricity meters."""
