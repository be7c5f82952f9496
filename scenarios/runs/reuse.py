"""Take results from earlier runs in place of computing them."""

from longevity.domain.base.calls import Call, PlainMemory
from longevity.domain.base.errors import DamageError, StoreError
from longevity.domain.base.kept_draws import log_draws
from longevity.domain.base.records import Record
from longevity.domain.runs.run import key_of
from longevity.persistence.store.formats import reading
from longevity.persistence.store.loading import Loader
from longevity.persistence.store.store import Store
from longevity.scenarios.runs.algorithms import algorithm_of, is_ours

_KEYS = """
    select key, max(id) from (
        select id, unnest(json_extract_string(document, '$.computations[*].key')) as key
        from stored_objects where kind = 'run'
    ) group by key"""


class StoreMemory(PlainMemory):
    """Once it draws on a store, it also recalls what that store's runs computed from the same inputs and code."""

    def __init__(self) -> None:
        super().__init__()
        self._store: Store | None = None
        self._runs: dict[str, str] = {}

    def draw_on(self, store: Store) -> None:
        with reading(store.path) as connection:
            self._store, self._runs = store, dict(connection.execute(_KEYS).fetchall())

    def recall(self, call: Call) -> Record | None:
        found = super().recall(call)
        if found is not None or self._store is None:
            return found
        if (key := key_of(call, algorithm_of(call.function))) not in self._runs or not is_ours(call):
            return None
        try:
            with reading(self._store.path) as connection:
                result, draws = Loader(connection, self._store.path, call.inputs()).computed(self._runs[key], key)
        except DamageError:
            raise
        except StoreError:
            # Another program has taken the file. The run lists this step and the rest as computed.
            self._store = None
            return None
        # The new run must verify without the earlier one.
        log_draws(draws)
        return result
