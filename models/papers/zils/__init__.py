"""Zils, Pachet, Delerue and Gouyon 2002: templates that adapt to the track."""
