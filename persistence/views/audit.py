"""Views of how a run came about."""

from longevity.persistence.views.view import View, items, name_in_run, named, number, text, whole


def _of_runs(columns: str) -> str:
    return f"select n.run_id, n.is_latest, {columns} from {named('run')}"


def _pairs(path: str, document: str, key: str, value: str) -> str:
    keys, values = f"json_keys({document}, '$.{path}.map')", f"json_extract_string({document}, '$.{path}.map.*')"
    return f"unnest({keys}) as {key}, unnest({values}) as {value}"


_RESULTS = _of_runs(f"unnest({items('results')}) as result")
_CALLS = _of_runs(f"unnest({items('computations')}) as c, generate_subscripts({items('computations')}, 1) as number")
_STEP = f"run_id, is_latest, {text('section', 'result')} as section, {text('name', 'result')} as name"

_STEPS = View(
    "steps",
    "Each named step of a run, with its time. reused says if it came from an earlier run, and is null for an input.",
    f"""
    select {_STEP}, o.kind as type, {number("seconds", "result")} as seconds,
        {text("reused", "result")}::boolean as reused, o.id as object_id
    from ({_RESULTS}) join stored_objects o on o.id = {text("object.ref", "result")}
    """,
)

_SETTINGS = View(
    "settings",
    "Every setting of each step as it was resolved, defaults and seeds included. value is JSON.",
    f"select {_STEP}, {_pairs('settings', 'result', 'setting', 'value')} from ({_RESULTS})",
)

_SOFTWARE = View(
    "software",
    "The platform of each run, and its version of each library.",
    _of_runs(_pairs("software", "o.document", "component", "version")),
)

_COMPUTATIONS = View(
    "computations",
    "Each call that verify makes again. algorithm is a hash of the code and the library versions that made it.",
    f"""
    select n.run_id, n.is_latest, n.number, r.name, {text("call.function", "c")} as "function",
        {text("call.arguments.map", "c")} as arguments, {text("algorithm", "c")} as algorithm,
        {number("seconds", "c")} as seconds, {text("reused", "c")}::boolean as reused,
        {text("result.ref", "c")} as object_id
    from ({_CALLS}) n
    {name_in_run("r", text("result.ref", "c"))}
    """,
)

_LINEAGE = View(
    "lineage",
    "What each object was directly made from. Follow parent_id to object_id for the whole way back to the files.",
    f"""
    select n.run_id, n.is_latest, n.section, n.name, n.type, link.role, p.section as parent_section,
        p.name as parent_name, parent.kind as parent_type, n.object_id, link.parent_id
    from objects n
    join stored_links link on link.object_id = n.object_id
    join stored_objects parent on parent.id = link.parent_id
    {name_in_run("p", "link.parent_id")}
    where n.type <> 'run'
    """,
)

_FILES = View(
    "input_files",
    "Each file that was read, by name and SHA-256. name is that of the first step that read it.",
    f"""
    select n.run_id, n.is_latest, n.section, split_part(n.name, '.', 1) as name, {text("name")} as file,
        {text("sha256")} as sha256, {whole("size")} as bytes, o.id as file_id
    from {named("source_file")}
    """,
)

VIEWS = (_STEPS, _SETTINGS, _SOFTWARE, _COMPUTATIONS, _LINEAGE, _FILES)
