"""Quoting, so that names and values from users stay text inside SQL."""


def identifier(name: str) -> str:
    """A column or table name."""
    return '"' + name.replace('"', '""') + '"'


def literal(text: object) -> str:
    """A string constant, for the places where DuckDB takes no parameter."""
    return "'" + str(text).replace("'", "''") + "'"
