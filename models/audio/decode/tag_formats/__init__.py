"""The tags in a file: where they lie, and what each format of them says."""
