"""One worker process of the local cluster. It lives only while its standard input is open.

The launcher holds the other end of that pipe, so the worker ends even if the launcher is killed.
"""

import asyncio
import json
import logging
import os
import shutil
import sys
import tempfile
import threading
from pathlib import Path
from typing import Any

from ...models.core.system import kill_own_group

READY = "ready"
"""The file that a worker makes in its folder once it has joined."""


def _end_with_launcher(folder: str) -> None:
    while os.read(0, 4096):
        pass
    shutil.rmtree(folder, ignore_errors=True)
    kill_own_group()  # This worker and its decoder.
    os._exit(0)


async def _work(address: str, config: dict[str, Any], folder: str) -> None:
    import dask

    dask.config.set(config)
    from distributed import Worker

    class WorkerWithoutHttp(Worker):
        def start_http_server(self, *_arguments: Any, **_options: Any) -> None:
            pass

    logging.getLogger("distributed").setLevel(logging.CRITICAL + 1)
    async with WorkerWithoutHttp(
        address,
        host="127.0.0.1",
        protocol="tls",
        nthreads=1,
        memory_limit=0,
        local_directory=folder,
    ) as worker:
        Path(folder, READY).touch()
        await worker.finished()


def main(folder: str) -> None:
    # The credentials come by the pipe, where no other user can read them.
    if not (line := sys.stdin.buffer.readline()):
        shutil.rmtree(folder, ignore_errors=True)
        return
    tempfile.tempdir = os.environ["TMPDIR"] = folder
    threading.Thread(target=_end_with_launcher, args=[folder], daemon=True).start()
    asyncio.run(_work(**json.loads(line), folder=folder))


if __name__ == "__main__":
    main(sys.argv[1])
