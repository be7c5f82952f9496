"""All views, in an order in which they can be created."""

import functools

import duckdb

from longevity.persistence.views import analyses, audit, dependence, inputs, models, paths, rates, runs, values
from longevity.persistence.views.view import View


@functools.cache
def all_views() -> tuple[View, ...]:
    return (
        *(*runs.VIEWS, *audit.VIEWS, *inputs.VIEWS, *models.VIEWS, *dependence.VIEWS),
        *(*paths.VIEWS, *rates.VIEWS, *analyses.views(), *values.VIEWS),
    )


def create_views(connection: duckdb.DuckDBPyConnection) -> None:
    for view in all_views():
        connection.execute(f"create or replace view {view.name} as {view.query}")
        comment = view.comment.replace("'", "''")
        connection.execute(f"comment on view {view.name} is '{comment}'")
