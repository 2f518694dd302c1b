import os
import signal
import subprocess
from pathlib import Path
from subprocess import PIPE

import pytest

from v4l2d import Client, ErrnoError, Rig, Server

pytestmark = pytest.mark.v4l2d("minimal")
NAME = "cat /sys/class/video4linux/video0/name"


def test_spawn_is_popen_on_the_rig(rig: Rig, tmp_path: Path) -> None:
    script = f'{NAME}; echo "$GREETING $PWD"; exit 3'
    program = rig.spawn(script, shell=True, env={"GREETING": "hello"}, cwd=tmp_path, stdout=PIPE, text=True)
    assert (program.communicate()[0], program.returncode) == (f"Minimal Camera\nhello {tmp_path}\n", 3)
    with pytest.raises(ErrnoError, match="pass_fds"):
        rig.spawn(["true"], pass_fds=[5])
    with pytest.raises(ErrnoError, match="empty"):
        rig.spawn([])


def test_deleting_the_rig_ends_its_programs_and_their_environment(rig: Rig) -> None:
    env = rig.program_env()
    assert subprocess.check_output(NAME.split(), env=env) == b"Minimal Camera\n"
    with rig.spawn("sh -c 'echo ready; exec sleep 600'", stdout=PIPE) as program:
        assert program.stdout
        assert program.stdout.readline() == b"ready\n"
        rig.delete()
        assert program.returncode == 128 + signal.SIGTERM
    assert not os.path.exists(env["V4L2D_BRIDGE"])
    with pytest.raises(OSError, match=r"cannot give programs a rig's nodes: .*ENOENT"):
        rig.program_env()


def test_a_program_has_the_token_of_the_client() -> None:
    with Server("--lab-token", "s3cret-s3cret-s3cret") as server:
        client = Client(server.address, token="s3cret-s3cret-s3cret")
        with client, client.create_rig("devices: [{profile: minimal}]") as rig:
            assert rig.spawn(NAME, stdout=PIPE).communicate()[0] == b"Minimal Camera\n"
