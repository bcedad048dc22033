"""Devices by Lumel."""
