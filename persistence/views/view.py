"""A view's definition, and pieces of SQL that read stored documents."""

from typing import NamedTuple


class View(NamedTuple):
    name: str
    comment: str
    query: str


def text(path: str, document: str = "o.document") -> str:
    return f"json_extract_string({document}, '$.{path}')"


def number(path: str, document: str = "o.document") -> str:
    return f"{text(path, document)}::double"


def whole(path: str, document: str = "o.document") -> str:
    return f"{text(path, document)}::bigint"


def items(path: str, document: str = "o.document") -> str:
    """A JSON list as an SQL list of JSON values."""
    return f"json_extract({document}, '$.{path}[*]')"


def named(*kinds: str) -> str:
    """A FROM clause: each name `n` of each object `o` of these kinds."""
    return f"objects n join (from stored_objects where kind in ({', '.join(map(repr, kinds))})) o on o.id = n.object_id"


def parent(alias: str, path: str, of: str = "o") -> str:
    return f"join stored_objects {alias} on {alias}.id = {text(f'{path}.ref', f'{of}.document')}"


def name_in_run(alias: str, key: str) -> str:
    """A join that gives `alias.name`: the first name that object `key` has in the run of `n`."""
    return f"""left join (
        select run_id, object_id, arg_min(name, number) as name from stored_names group by run_id, object_id
    ) {alias} on {alias}.object_id = {key} and {alias}.run_id is not distinct from n.run_id"""
