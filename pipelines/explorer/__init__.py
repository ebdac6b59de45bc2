"""The explorer: a page, and the JSON API under it, for seeing and hearing a catalogue."""
