"""Say where a store holds members' details."""

from pathlib import Path

from longevity.domain.base.errors import listing
from longevity.persistence.store.formats import reading

_HOLDERS = """
    select distinct coalesce('run ' || left(run_id, 12), 'objects that were saved alone')
    from member_data where not in_aggregate order by 1"""


def members_notice(path: Path) -> list[str]:
    """For a user who has reason to think that there are none."""
    with reading(path) as connection:
        holders = [holder for (holder,) in connection.execute(_HOLDERS).fetchall()]
    if not holders:
        return []
    return [
        f"{path} still holds members' details, in {listing(holders, 3)}. `longevity prune --no-members` writes a store "
        "without them."
    ]
