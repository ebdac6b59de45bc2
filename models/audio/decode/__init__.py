"""Read the sound of a file of any format, in this process or in a watched child."""
