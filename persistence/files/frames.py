"""A DataFrame or a Parquet file as a sheet."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from longevity.domain.base.errors import InputError
from longevity.persistence.files import limits
from longevity.persistence.files.opening import InputFile
from longevity.persistence.files.rows import TEXT, Cells, Rows, Sheet, Typed
from longevity.persistence.files.workbooks import cell_text


def parquet_sheet(file: InputFile) -> Sheet:
    import pyarrow.parquet as pq

    try:
        parquet = pq.ParquetFile(pa.BufferReader(file.content))
        about = parquet.metadata
        limits.require_cells(file, about.num_rows * about.num_columns)
        groups = map(about.row_group, range(about.num_row_groups))
        limits.require_unpacked_size(file, sum(group.total_byte_size for group in groups))
        # A repeated text is stored once, so it is measured before it is written out for each row.
        table = pq.ParquetFile(pa.BufferReader(file.content), read_dictionary=range(about.num_columns)).read()
        limits.require_unpacked_size(file, sum(_text_size(chunk) for column in table for chunk in column.chunks))
        return frame_sheet(table.to_pandas(integer_object_nulls=True), file)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{file} is damaged Parquet ({error}). Save or download it again.") from None


def _text_size(array: pa.Array) -> int:
    if not pa.types.is_dictionary(array.type) or pa.types.is_primitive(array.type.value_type):
        return 0
    return int(pc.sum(pc.binary_length(array.dictionary).take(array.indices)).as_py() or 0)


def frame_sheet(frame: pd.DataFrame, file: InputFile | None = None) -> Sheet:
    """The index comes first, unless it only counts the rows. A frame's rows count from 0, and a file's from 1."""
    index = frame.index
    counts = index.names == [None] and index.equals(pd.RangeIndex(len(frame)))
    levels = [] if counts else [at for at, name in enumerate(index.names) if name is None or name not in frame.columns]
    headers = [_header(name) for name in (*(index.names[at] for at in levels), *frame.columns)]
    columns = [*(pd.Series(index.get_level_values(at)) for at in levels), *(column for _, column in frame.items())]

    def rows(delimiter: str, most: int | None) -> Rows:
        cells = [_cells(column.iloc[:most]) for column in columns]
        height, width = len(frame.iloc[:most]), len(headers)
        order = np.append(np.arange(width), width + np.arange(width * height).reshape(width, height).T)
        texts = pa.concat_arrays([pa.array(headers, TEXT), *(column.texts for column in cells)]).take(order)
        typed = np.concatenate([np.zeros(width, bool), *(column.typed for column in cells)])[order]
        return Rows.of(texts, np.full(height + 1, width), np.arange(height + 1) - (file is None), typed)

    return Sheet(file, rows)


def _header(name: object) -> str:
    text = " ".join(map(cell_text, name if isinstance(name, tuple) else (name,)))
    # As pandas calls a column that had no header.
    return "" if text.startswith("Unnamed: ") else text


def _cells(column: pd.Series) -> Cells:
    if isinstance(column.dtype, pd.CategoricalDtype):
        labels = _cells(pd.Series(column.cat.categories))
        with_blank = Cells(pa.concat_arrays([pa.array([""], TEXT), labels.texts]), np.append(False, labels.typed))
        return with_blank.take(np.asarray(column.cat.codes.astype(int) + 1, dtype=np.int64))
    if column.dtype.kind in "fiu" or isinstance(column.dtype, pd.StringDtype):
        texts = pc.cast(pa.table({"cells": column.array})["cells"], TEXT).fill_null("").combine_chunks()
        return Cells(texts, np.full(column.size, column.dtype.kind != "O"))
    values = zip(column.tolist(), column.isna().tolist(), strict=True)
    found = ["" if is_missing else cell_text(value) for value, is_missing in values]
    return Cells(pa.array(found, TEXT), np.array([isinstance(text, Typed) for text in found], bool))
