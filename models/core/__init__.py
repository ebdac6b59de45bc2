"""What everything else is made of: hits, metre, errors and arrays."""
