"""The names that the warehouse has gained since 1.0, which give way to a user's own."""

ALIASES = (
    "programs",
    "program_years",
    "program_broods",
    "program_catch",
    "program_strays",
    "program_spawners",
    "program_lengths",
    "program_trends",
)
"""Views of the schema `standard` that are in `main` too, unless the project has taken the name."""

_OF_RELEASES = ("program", "life_history", "clip", "release_month", "release_day_of_year")
_OF_STAGES = ("life_stage", "adult")
ADDED = {
    "releases": _OF_RELEASES,
    "release_groups": _OF_RELEASES,
    "recovery_strata": _OF_STAGES,
    "recovery_totals": _OF_STAGES,
    "recoveries": (
        *_OF_STAGES,
        *("at_home", "terminal", "mark_selective", "detection_method", "length_kind"),
        *("date_placeholder", "production_factor", "estimated_total", "ocean_region", "port_area"),
    ),
}
"""The columns that views have gained since 1.0."""
