-- Each recovery with its release, as the user's conditions and lookups see it.
select
    found.age as _run_age,
{% if settings.step == "month" %}
    -- By month, a fish at sea has the age at which it could next mature.
    found.age + coalesce(year(found.recovery_date) - found.run_year, 0)
        + coalesce(found.month > {{ settings.maturation_month }}, false)::integer as _age_at_sea,
{% else %}
    found.age as _age_at_sea,
{% endif %}
    found.* {% if hidden %} exclude ({{ hidden | join(", ") }}) {% endif %} replace (
        case when found.recovery_type in ('ocean_catch', 'catch') then _age_at_sea
        else found.age end as age
    ),
{% for name in ("terminal", "at_home") %}{% if name in added %}
    found.{{ name }} as _{{ name }},
{% else %}
    -- The project's view has its own column of this name, and the model needs cwtkit's.
    exists (
        from standard.site_totals as site
        where site.{{ name }} and site.tag_code = found.tag_code
            and site.recovery_type = found.recovery_type
            and (found.recovery_type = 'river_catch' or (site.location_code, site.location)
                is not distinct from (found.location_code, found.location))
    ) as _{{ name }},
{% endif %}{% endfor %}
    {% for name in of_releases %} releases.{{ name | identifier }}, {% endfor %}
from recoveries as found join releases using (tag_code)
