"""The five papers' methods, a folder for each, and the parts that several of them use."""
