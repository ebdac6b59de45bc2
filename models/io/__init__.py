"""Storage, locks, text and MIDI files, and writes that are whole or absent."""
