"""Released names must stay. When you add one, add its line to public_interface.txt."""

import inspect
import subprocess
import sys
from pathlib import Path

import longevity as lg
from longevity.domain.records import Entity
from longevity.scenarios.study import SECTIONS

MADE_BY_USERS = (lg.Instrument, lg.Population, lg.YieldCurve, lg.YearlySeries)


def interface(store):
    """Each function and specification with its arguments, each view with its columns, each section with its keys."""
    for name in sorted(lg.__all__):
        found = getattr(lg, name)
        made_for_users = isinstance(found, type) and issubclass(found, Entity | Exception)
        called = not made_for_users or issubclass(found, MADE_BY_USERS)
        yield " ".join(["python", name, *(inspect.signature(found).parameters if called else ())])
    yield from store.sql("""
        select 'view ' || table_name || ' ' || string_agg(column_name, ' ' order by ordinal_position) as line
        from information_schema.columns where table_name not like 'stored_%' group by table_name order by table_name
    """)["line"]
    for section, step in SECTIONS.items():
        yield " ".join(["study", section, *step.model_fields])


def test_the_public_interface_is_the_pinned_one(store):
    assert list(interface(store)) == Path(__file__).with_name("public_interface.txt").read_text().splitlines()


def test_importing_the_package_or_its_commands_loads_nothing_heavy():
    code = "import sys, longevity.cli.main; print(*{'numpy', 'pandas', 'duckdb', 'scipy'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout.strip() == b""
