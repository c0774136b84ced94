"""Where and how work runs: errors, workers, clusters, progress and optional packages."""
