"""The product needs no network, and no dependency uses one behind its back."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.collection import Collection

UNSHARE = ["unshare", "--net", "--map-root-user"]
# The namespace's only route leads into a cable whose other end is its own, and that counts packets.
SCRIPT = """
set -e
echo 1 > /proc/sys/net/ipv6/conf/default/disable_ipv6 || true
ip link add out type veth peer name gateway
ip address add 192.0.2.1/24 dev out
for link in lo out gateway; do ip link set $link up; done
ip route add default via 192.0.2.2
sent() { awk '$1 == "out:" {print $11}' /proc/net/dev; }
"$0" -m drumbeam.pipelines index music --out catalogue --workers 2 --stems stems >&2
"$0" -m drumbeam.pipelines transcribe music/a.mp3 --out a.mid >&2
"$0" -m drumbeam.pipelines similar catalogue --pattern kick:x... >&2
sent
echo control > /dev/udp/192.0.2.2/9
sent
"""


@pytest.fixture
def environment():
    return {name: value for name, value in os.environ.items() if name != "ORT_DISABLE_TELEMETRY"}


@pytest.mark.parametrize("package", ["models", "transforms", "pipelines"])
def test_any_import_turns_the_telemetry_of_onnxruntime_off(package, environment):
    code = f"""
import os, sys, drumbeam.{package}
print(os.environ["ORT_DISABLE_TELEMETRY"], "onnxruntime" in sys.modules)
"""
    assert subprocess.check_output([sys.executable, "-c", code], env=environment) == b"1 False\n"


def test_a_whole_run_sends_nothing_beyond_loopback(tmp_path, environment):
    if not (shutil.which("ip") and shutil.which("unshare")) or subprocess.call([*UNSHARE, "true"]):
        pytest.skip("needs iproute2, and the right to make a network namespace")
    collection = Collection(tmp_path)
    collection.add("a.mp3", 0)
    collection.add("b.flac", 1)
    command = [*UNSHARE, "bash", "-c", SCRIPT, sys.executable]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    by_the_run, with_the_control = map(int, done.stdout.split())
    assert by_the_run == 0 < with_the_control
    assert len(collection.rows()) == 2
