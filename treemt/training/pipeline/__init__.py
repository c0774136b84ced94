"""From a corpus to a tuned and scored model: plans the stages, and runs those that are stale."""
