"""Find the storage that holds a path. A store's client is imported only for its URLs."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from ..core.errors import UsageError
from .storage import LOCAL, Storage, is_url

if TYPE_CHECKING:
    from apache_beam.options.pipeline_options import PipelineOptions

_defaults: list[Mapping[str, Any]] = [{}]


def storage_for(path: str, options: Mapping[str, Any] | None = None) -> Storage:
    """The local disk, or the object store of a URL, with `options` from `storage_options`."""
    if not is_url(path):
        return LOCAL
    from .gcs import Gcs
    from .s3 import S3

    stores: dict[str, type[S3 | Gcs]] = {"s3:": S3, "gs:": Gcs}
    scheme, _, bucket = path.split("/", 3)[:3]
    if scheme not in stores or not bucket:
        raise UsageError(f"{path}: give a local path, s3://BUCKET/PATH or gs://BUCKET/PATH")
    return stores[scheme](f"{scheme}//{bucket}", dict(options or _defaults[-1]))


@contextmanager
def default_storage_options(options: Mapping[str, Any]) -> Iterator[None]:
    """Within the block, and in every thread, `storage_for` takes these if it is given none."""
    _defaults.append(options)
    try:
        yield
    finally:
        _defaults.pop()


def storage_option_groups() -> "tuple[type[PipelineOptions], ...]":
    from apache_beam.options.pipeline_options import AwsOptions, GoogleCloudOptions, S3Options

    return AwsOptions, S3Options, GoogleCloudOptions


def storage_options(options: "PipelineOptions") -> dict[str, Any]:
    """The pipeline options that concern object stores, as plain values.

    Beam's Dask runner gives its workers no options, so a transform carries these itself.
    """
    values: dict[str, Any] = {}
    for group in storage_option_groups():
        values |= options.view_as(group).get_all_options(drop_default=True, current_only=True)
    return values
