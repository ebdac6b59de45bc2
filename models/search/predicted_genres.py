"""The genres that `drumbeam tag` predicted, for the tracks that have no tag."""

import logging

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ..catalogue.genres import genres_in
from ..catalogue.reader import Catalogue
from ..io.storage import FileInfo, join

_LOG = logging.getLogger(__name__)
_SCHEMA = pa.schema({"track_id": pa.string(), "predicted_genre": pa.string()})


def predictions_file(catalogue: Catalogue) -> FileInfo | None:
    """The file of predictions, if there is one. The result changes whenever `tag` has run."""
    return catalogue.storage.stat(join(catalogue.location, "tags", "tags.parquet"))


def read_predictions(catalogue: Catalogue) -> pa.Table:
    """`track_id` and `predicted_genre`, with no rows if `tag` has not run."""
    if info := predictions_file(catalogue):
        try:
            with catalogue.storage.open(info.path) as file:
                table = pq.ParquetFile(file).read(_SCHEMA.names, use_threads=False)
            return table.select(_SCHEMA.names).cast(_SCHEMA)
        except (OSError, KeyError, pa.ArrowException) as error:
            _LOG.warning("%s can't be read; run `drumbeam tag` again: %s", info.path, error)
    return _SCHEMA.empty_table()


def predicted_genres(rows: pa.Table | pa.RecordBatch, predictions: pa.Table) -> pa.Array:
    """For rows with `track_id` and `genre`: the prediction, or null where a tag names a genre."""
    if len(predictions) == 0:
        return pa.nulls(len(rows), pa.string())
    rows = pa.table({name: rows[name].cast(pa.string()) for name in ("track_id", "genre")})
    tags = [tag for tag in pc.unique(rows["genre"]).to_pylist() if genres_in(tag)]
    tagged = pc.is_in(rows["genre"], pa.array(tags, pa.string()))
    places = pc.if_else(tagged, None, pc.index_in(rows["track_id"], predictions["track_id"]))
    return predictions["predicted_genre"].take(places).combine_chunks()
