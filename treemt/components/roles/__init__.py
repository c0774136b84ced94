"""Subjects, objects and omitted subjects (Kudo, Ichikawa and Kazawa, 2014)."""
