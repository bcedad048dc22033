"""Devices by Simex."""
