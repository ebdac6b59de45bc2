"""Zils, Pachet, Delerue and Gouyon 2002: templates that adapt to the track.

3  The scheme for one percussive sound    correlation
4  Kick and snare, and the drum track     transcriber, sounds, separator
"""
