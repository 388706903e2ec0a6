"""The verbs on studies, and the one place that joins a study to its kind of target."""
