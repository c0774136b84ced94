"""The glossary's terms: where they occur, which forms they may take, and how they are enforced."""
