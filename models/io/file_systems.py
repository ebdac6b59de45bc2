"""Find the storage that holds a path. Beam is imported only for an object store."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from .storage import LOCAL, Storage, is_url

if TYPE_CHECKING:
    from apache_beam.options.pipeline_options import PipelineOptions


def storage_for(path: str, options: Mapping[str, Any] | None = None) -> Storage:
    """The local disk, or the object store of a URL, with `options` from `storage_options`."""
    if not is_url(path):
        return LOCAL
    from .object_stores import object_store

    return object_store(path, options or {})


def storage_options(options: "PipelineOptions") -> dict[str, Any]:
    """The pipeline options that concern object stores, as plain values.

    Beam's Dask runner gives its workers no options, so a transform carries these itself.
    """
    from apache_beam.options.pipeline_options import AwsOptions, GoogleCloudOptions, S3Options

    values: dict[str, Any] = {}
    for group in (AwsOptions, S3Options, GoogleCloudOptions):
        values |= options.view_as(group).get_all_options(drop_default=True, current_only=True)
    return values
