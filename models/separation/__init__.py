"""From a mix to its drums and the rest."""
