"""Released names must stay. When you add one, add its line to public_interface.txt."""

import inspect
import subprocess
import sys
from pathlib import Path

import typer

import longevity as lg
from longevity.cli.main import app
from longevity.domain.base.records import Entity
from longevity.scenarios.studies.study import SECTIONS

MADE_BY_USERS = (lg.Instrument, lg.Population, lg.YieldCurve, lg.YearlySeries)


def interface(store):
    """Each function and specification with its arguments, each view with its columns, each section with its keys,
    and each command with its flags.
    """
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
    for name, command in sorted(typer.main.get_command(app).commands.items()):
        yield " ".join(["command", name, *(flag for one in command.params for flag in one.opts + one.secondary_opts)])


def test_the_public_interface_is_the_pinned_one(store):
    assert list(interface(store)) == Path(__file__).with_name("public_interface.txt").read_text().splitlines()


def test_the_reference_has_every_name_with_its_arguments_and_defaults():
    page = (Path(__file__).parents[2] / "docs" / "python.md").read_text(encoding="utf-8")
    for name in lg.__all__:
        found = getattr(lg, name)
        if inspect.isfunction(found) or f"`{name}(" in page:
            given = inspect.signature(found).parameters.values()
            plain = inspect.Signature([one.replace(annotation=one.empty) for one in given if one.name != "cautions"])
            assert f"`{name}{plain}`".replace("'", '"') in page
        else:
            assert f"`{name}`" in page


def test_the_inner_imports_that_the_release_showed_still_work():
    from longevity.domain.instruments.instrument import Need
    from longevity.domain.models.spec import FamilyModel
    from longevity.scenarios.demo import write_demo

    assert (Need, FamilyModel, write_demo.__name__) == (lg.Need, lg.FamilyModel, "write_demo")


def test_importing_the_package_or_its_commands_loads_nothing_heavy():
    code = "import sys, longevity.cli.main; print(*{'numpy', 'pandas', 'duckdb', 'scipy'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout.strip() == b""
