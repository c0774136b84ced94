"""Word forms: paradigms, the classifier that picks a form, and agreement."""
