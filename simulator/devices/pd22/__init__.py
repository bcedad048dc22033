"""The Lumel PD22 data concentrator."""
