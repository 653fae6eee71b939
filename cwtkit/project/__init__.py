"""A project as a whole: its Python face, loading, the annual run, examples and schedules."""
