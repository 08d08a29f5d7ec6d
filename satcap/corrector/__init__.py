"""The one optimiser: a sparse programme, minimised by a sequence of cone programmes."""
