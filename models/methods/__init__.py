"""The tables of methods by name, and the functions on arrays."""
