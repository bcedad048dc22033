"""Devices by VKmodule."""
