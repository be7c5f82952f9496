"""The store's tables. Rows are added, and never changed. People query the views."""

from datetime import datetime

from sqlalchemy import BigInteger, DateTime, MetaData
from sqlalchemy.orm import registry
from sqlmodel import Field, SQLModel

# Arrays are written through Arrow, and a key would make that several times slower.
ARRAY_ROWS = """
create table stored_array_rows (
    array_id varchar not null, position bigint not null,
    floats double[], integers bigint[], booleans boolean[], texts varchar[]
)"""


class Stored(SQLModel, registry=registry(metadata=MetaData())):
    """With metadata of its own, so that a program's other SQLModel tables stay out of the store."""


class StoredFormat(Stored, table=True):
    """One row for each format that the file has had. Every later version must keep these columns."""

    __tablename__ = "stored_format"

    version: int = Field(primary_key=True, sa_type=BigInteger, sa_column_kwargs={"autoincrement": False})
    applied_at: datetime = Field(sa_type=DateTime)
    duckdb_version: str
    hash: str


class StoredObject(Stored, table=True):
    """`id` is the hash of `document`, which names the object's parents and arrays by their ids."""

    __tablename__ = "stored_objects"

    id: str = Field(primary_key=True)
    kind: str
    document: str


class StoredLink(Stored, table=True):
    __tablename__ = "stored_links"

    object_id: str = Field(primary_key=True)
    role: str = Field(primary_key=True)
    parent_id: str = Field(primary_key=True)


class StoredArray(Stored, table=True):
    """`shape` is a JSON list. A vector is one row of stored_array_rows; any other has a row for each first index."""

    __tablename__ = "stored_arrays"

    id: str = Field(primary_key=True)
    element_type: str
    shape: str


class StoredEntry(Stored, table=True):
    """The chain: one row for each run or object that was saved. `hash` covers it, its names and the entry before."""

    __tablename__ = "stored_entries"

    number: int = Field(primary_key=True, sa_type=BigInteger, sa_column_kwargs={"autoincrement": False})
    run_number: int | None = Field(sa_type=BigInteger)
    object_id: str
    stored_at: datetime = Field(sa_type=DateTime)
    hash: str


class StoredName(Stored, table=True):
    """An object that a run used or made, with each name that it has there, or one named on saving."""

    __tablename__ = "stored_names"

    number: int = Field(primary_key=True, sa_type=BigInteger, sa_column_kwargs={"autoincrement": False})
    entry: int = Field(sa_type=BigInteger)
    section: str | None
    name: str | None
    object_id: str
