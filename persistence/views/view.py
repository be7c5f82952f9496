"""A view's definition, and pieces of SQL that read stored documents."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple


class View(NamedTuple):
    """`since` is the first store format that has it. `earlier` has its query in any format in which it differed.

    A store's views are checked against those of its own format.
    """

    name: str
    comment: str
    query: str
    since: int = 1
    earlier: Mapping[int, str] = {}


def text(path: str, document: str = "o.document") -> str:
    return f"json_extract_string({document}, '$.{path}')"


def number(path: str, document: str = "o.document") -> str:
    return f"{text(path, document)}::double"


def whole(path: str, document: str = "o.document") -> str:
    return f"{text(path, document)}::bigint"


def date(path: str, document: str = "o.document") -> str:
    return f"{text(path, document)}::date"


def valuation_date(document: str = "o.document") -> str:
    """Of a scenario set, whether it was given or is the end of the data."""
    return f"coalesce({date('valuation_date', document)}, make_date({whole('valuation_year', document)}, 12, 31))"


# A scenario set's projected years. The last one is part of a year more if its date is not a year's end.
FIRST_YEAR = f"({whole('valuation_year')} - coalesce({whole('years_before_valuation')}, 0) + 1)"
LAST_YEAR = f"(year({valuation_date()}) + {whole('horizon')})"


def items(path: str, document: str = "o.document") -> str:
    """A JSON list as an SQL list of JSON values."""
    return f"json_extract({document}, '$.{path}[*]')"


def named(*kinds: str) -> str:
    """A FROM clause: each name `n` of each object `o` of these kinds."""
    return f"objects n join (from stored_objects where kind in ({', '.join(map(repr, kinds))})) o on o.id = n.object_id"


def parent(alias: str, path: str, of: str = "o") -> str:
    return f"join stored_objects {alias} on {alias}.id = {text(f'{path}.ref', f'{of}.document')}"


def array_of(alias: str, path: str) -> str:
    return f"join stored_array_rows {alias} on {alias}.array_id = {text(f'{path}.array')}"


def columns_of(kinds: Iterable[str], lists: Mapping[str, str]) -> str:
    """A query: the `id` of each object of these kinds, and each of its `columns` as a list, in one pass."""
    picked = ", ".join(f"any_value({sort}) filter (label = '{name}') as \"{name}\"" for name, sort in lists.items())
    return f"""
        select id, {picked} from stored_array_rows join (
            select id, unnest(json_keys(document, '$.columns.map')) as label,
                unnest(json_extract_string(document, '$.columns.map.*.array')) as array_id
            from stored_objects where kind in ({", ".join(map(repr, kinds))})
        ) using (array_id) group by id"""


def name_in_run(alias: str, key: str) -> str:
    """A join that gives `alias.section` and `alias.name`: the first name that object `key` has in the run of `n`."""
    return f"""left join (
        select e.object_id as run_id, names.object_id, arg_min(section, names.number) as section,
            arg_min(name, names.number) as name
        from stored_names names left join (from stored_entries where run_number is not null) e on e.number = entry
        group by e.object_id, names.object_id
    ) {alias} on {alias}.object_id = {key} and {alias}.run_id is not distinct from n.run_id"""
