"""Change a file's tags, and leave every other byte of them and of the sound as it is.

The libraries that write tags are under the GPL, and they store again what they have parsed, which
loses text in a legacy code page and frames that they don't know.
"""
