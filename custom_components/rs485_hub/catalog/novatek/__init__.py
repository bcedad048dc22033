"""Devices by Novatek-Electro."""
