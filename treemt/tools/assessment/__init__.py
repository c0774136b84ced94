"""How well a model will do on documents, and what a person should translate first to help it."""
