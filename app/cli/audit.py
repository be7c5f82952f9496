"""Print what verify and diff find."""

import sys
from pathlib import Path

from longevity.cli.layout import printable, table
from longevity.domain.base.errors import listing
from longevity.domain.runs.audit import RunDiff, Verification
from longevity.domain.runs.pruning import Pruning

_MOST_ROWS = 12


def print_verification(found: Verification) -> None:
    print(printable(f"Run {found.run_id[:12]}: {found.summary}" if found.run_id else found.summary))
    for text in found.damage[1:_MOST_ROWS]:
        print(printable(text))
    if len(found.damage) > _MOST_ROWS:
        print(f"And {len(found.damage) - _MOST_ROWS:,} more.")
    if rows := [(c.name, c.outcome, c.difference, c.detail) for c in found.checks if c.outcome != "identical"]:
        print("\n" + table(("object", "outcome", "difference", "largest at"), rows, lambda size: f"{size:.1g}"))
    for correction in dict.fromkeys(check.correction for check in found.checks if check.correction):
        changed = listing(check.name for check in found.checks if check.correction == correction)
        print("\n" + printable(f"Corrected in {changed}: {correction}."))
    if found.head:
        print(f"\nThe chain ends in {found.head}")
    sys.stdout.flush()
    for note in found.notes:
        print(f"Note: {printable(note)}", file=sys.stderr)


def print_diff(found: RunDiff, every_row: bool) -> None:
    print(found.summary)
    for part in dict.fromkeys(change.part for change in found.changes):
        rows: list[tuple[object, ...]] = []
        for name in dict.fromkeys(change.name for change in found.changes if change.part == part):
            own = [change for change in found.changes if (change.part, change.name) == (part, name)]
            shown = own if every_row else own[:_MOST_ROWS]
            rows += [(name, one.item, one.before, one.after, one.standard_error) for one in shown]
            rows += [(name, f"and {len(own) - len(shown):,} more: see --all", None, None, None)] * (
                len(own) > len(shown)
            )
        header = (part, "item", "before", "after", "s.e.")[: 5 if part == "result" else 4]
        print(
            "\n" + table(header, rows, lambda value: f"{value:,.0f}" if 1e7 <= abs(value) < 1e18 else f"{value:,.7g}")
        )


def print_pruning(record: Pruning, source: Path, target: Path) -> None:
    print(record, end="\n\n")
    before, after = (f"{path.stat().st_size / 1e6:,.1f} MB" for path in (source, target))
    print(f"{target} has {after}, and its hashes hold.")
    print(f"{source} is unchanged, with {before}. To be rid of what was left out, delete it, and its backups.")
