"""The meaning of the name of a column or an attribute: its words, its unit, and `--map`."""
