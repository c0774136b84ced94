"""Plans the stages from a corpus to a scored model, for make to run."""
