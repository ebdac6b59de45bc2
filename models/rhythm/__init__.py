"""The beat, the groove and the style."""
