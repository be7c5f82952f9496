"""Whatever is saved, loaded, broken off and reopened, in any order, nothing is lost and nothing half appears."""

import shutil
import tempfile
from pathlib import Path
from unittest import mock

import duckdb
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule

import longevity as lg
from longevity.domain.runs.run import with_parts
from longevity.persistence.store import formats, writing
from stores import assert_same_bits, entities

STAGES = ("_absent", "_insert", "write_rows", "add_objects", "add_entry")
FAULTS = (KeyboardInterrupt(), duckdb.IOException("No space left on device"), MemoryError())


class StoreMachine(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.folder = Path(tempfile.mkdtemp())
        self.store = lg.Store(self.folder / "0.duckdb")
        self.objects, self.names, self.runs, self.head = {}, set(), [], None

    def teardown(self):
        with formats.reading(self.store.path):
            for entity in self.objects.values():
                assert_same_bits(self.store.load(entity.id), entity)
        shutil.rmtree(self.folder)

    def _holds(self, entity):
        self.objects |= {one.id: one for one in entity.lineage()}

    @rule(entity=entities, name=st.none() | st.sampled_from(["a", "b"]))
    def save(self, entity, name):
        assert self.store.save(entity, name) == entity.id
        self._holds(entity)
        self.names |= {(own, part.id) for own, part in with_parts(name, entity).items()} if name else set()

    @rule(entity=entities)
    def record(self, entity):
        self._holds(run := lg.record_run({"result": entity}, self.store))
        self.runs.append(run.id)

    @rule(entity=entities, stage=st.sampled_from(STAGES), fault=st.sampled_from(FAULTS))
    def fail_after(self, entity, stage, fault):
        real = getattr(writing, stage)

        def failing(first, *rest):
            real(first, *rest)
            getattr(first, "flush", lambda: None)()
            raise fault

        with mock.patch.object(writing, stage, failing), pytest.raises((type(fault), lg.StoreError)):
            self.store.save(lg.record_run({"lost": entity}))

    @precondition(lambda self: self.objects)
    @rule(data=st.data())
    def load_and_save_again(self, data):
        entity = list(self.objects.values())[data.draw(st.integers(0, 10**6)) % len(self.objects)]
        assert_same_bits(loaded := self.store.load(entity.id), entity)
        self.store.save(loaded)

    @rule(moved=st.booleans())
    def reopen(self, moved):
        path = self.store.path
        self.store = lg.Store(path.rename(path.with_stem(str(int(path.stem) + 1))) if moved else path)

    @invariant()
    def holds_what_was_saved_and_nothing_else(self):
        # The three calls then share one opening of the file.
        with formats.reading(self.store.path):
            rows = self.store.sql("select object_id, name, run_id is null as loose from objects")
            runs, found = self.store.run_ids(), lg.verify(self.store, recompute=False, anchor=self.head)
        assert set(rows["object_id"]) == set(self.objects)
        assert {
            (row.name, row.object_id) for row in rows[rows["loose"] & rows["name"].notna()].itertuples()
        } == self.names
        assert runs == self.runs
        assert found.verdict == "intact", found
        self.head = found.head


TestStore = StoreMachine.TestCase
TestStore.settings = settings(max_examples=8, stateful_step_count=12)
