"""The case object, its file format and its parsed model."""
