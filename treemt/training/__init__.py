"""From a corpus to a model: counting, fitting, tuning, and the pipeline of stages."""
