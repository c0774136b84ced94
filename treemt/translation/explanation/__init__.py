"""The reasons for a translation: its rules, their decisions, and examples from the corpus."""
