select found.*, {{ unless_own('recovery_totals', {'life_stage': life_stage(), 'adult': counts_as_adult()}) }}
from bare.recovery_totals as found
left join staging.release_programs as released using (tag_code)
