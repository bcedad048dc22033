"""A Modbus line. Imports nothing from Home Assistant and knows no model."""
