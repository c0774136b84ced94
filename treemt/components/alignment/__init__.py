"""Word alignment: our own HMM aligner, eflomal, and symmetrisation."""
