"""Run a pipeline in this process, or on a Beam runner that brings its own workers."""

import logging
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import apache_beam as beam
from apache_beam.options.pipeline_options import PortableOptions

from ...models.core.errors import DrumbeamError
from .options import RunOptions

Build = Callable[[beam.Pipeline], None]


class BatchCrashesWorkers(Exception):
    """The scheduler gave up on a batch, because the workers that took it died."""

    def __init__(self, index: int) -> None:
        self.index = index


@contextmanager
def silenced(*loggers: str) -> Iterator[None]:
    """Runners log, at length, the errors that they also raise."""
    levels = {name: logging.getLogger(name).level for name in loggers}
    for name in loggers:
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for name, level in levels.items():
            logging.getLogger(name).setLevel(level)


def run_in_process(build: Build, options: RunOptions) -> None:
    from apache_beam.runners.portability.fn_api_runner.fn_runner import FnApiRunner

    pipeline = beam.Pipeline(FnApiRunner(), options.pipeline_options())
    build(pipeline)
    try:
        with silenced("apache_beam"):
            pipeline.run().wait_until_finish()
    except Exception as error:
        # Beam raises a copy of a step's error, of another type or with more words.
        if getattr(error, "_tagged_with_step", False) and error.__context__:
            raise error.__context__ from None
        raise


def run_elsewhere(build: Build, options: RunOptions) -> None:
    """Submit to the runner that the options name, and wait. Ctrl-C cancels the job."""
    beam_options = options.pipeline_options(save_main_session=False)
    portable = beam_options.view_as(PortableOptions)
    with ExitStack() as stack:
        if portable.environment_type == "LOOPBACK":
            portable.environment_type = "EXTERNAL"
            portable.environment_config = stack.enter_context(_worker_pool())
            stack.enter_context(
                silenced("apache_beam.runners.worker", "apache_beam.runners.common")
            )
        result = None
        try:
            pipeline = beam.Pipeline(options.runner, beam_options)
            build(pipeline)
            result = pipeline.run()
            result.wait_until_finish()
        except KeyboardInterrupt:
            if result is not None:
                result.cancel()
            raise
        except Exception as error:  # Each runner has its own errors, most with a whole traceback.
            cause = (str(error).strip() or type(error).__name__).splitlines()[-1]
            raise DrumbeamError(f"the job failed on {options.runner}: {cause}") from error


@contextmanager
def _worker_pool() -> Iterator[str]:
    """What Beam starts for LOOPBACK, but Beam's would take work from any network interface."""
    import grpc
    from apache_beam.portability.api import beam_fn_api_pb2_grpc
    from apache_beam.runners.worker.worker_pool_main import BeamFnExternalWorkerPoolServicer
    from apache_beam.utils.thread_pool_executor import shared_unbounded_instance

    server: Any = grpc.server(shared_unbounded_instance(), options=[("grpc.so_reuseport", 0)])
    port = server.add_insecure_port("127.0.0.1:0")
    pool = BeamFnExternalWorkerPoolServicer(data_buffer_time_limit_ms=-1)
    beam_fn_api_pb2_grpc.add_BeamFnExternalWorkerPoolServicer_to_server(pool, server)
    server.start()
    try:
        yield f"127.0.0.1:{port}"
    finally:
        server.stop(1)
