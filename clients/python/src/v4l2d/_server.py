import json
import os
import re
import subprocess
import tempfile
import threading
from collections import deque

from ._client import Client
from ._command import find_command

# The other variables are about some other server: its ports, tokens and certificates.
_FOREIGN = re.compile(r"V4L2D_(?!PROFILES$|DRIVER$|ALLOW_FOLDER$|MAX_|PICTURE_)")


class Server:
    """Runs `v4l2d serve` with `arguments` on a free loopback port, until it is closed or this process ends.

    The command is V4L2D_COMMAND, such as "npx v4l2d", or else `v4l2d` on PATH.
    """

    def __init__(self, *arguments: str) -> None:
        command = find_command("start a server", "set V4L2D_SERVER to a server that runs")
        with tempfile.TemporaryFile() as errors:
            self._process = subprocess.Popen(
                [*command, "serve", "--listen", "127.0.0.1:0", "--stop-on-eof", *arguments],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=errors,
                env={name: value for name, value in os.environ.items() if not _FOREIGN.match(name)},
            )
            log = self._process.stdout or ()
            line = next((line for line in log if b'"msg":"listening"' in line), None)
            if line is None:
                self._process.communicate()
                errors.seek(0)
                raise OSError(f"the server did not start: {errors.read().decode(errors='replace').strip()}")
        self.address: str = json.loads(line)["address"]
        # A full pipe would stall the server.
        self._drain = threading.Thread(target=deque, args=(log, 0), daemon=True)
        self._drain.start()

    def client(self) -> Client:
        """A client that takes no token or TLS setting from the environment."""
        return Client(self.address, token="", tls=False)

    def close(self) -> None:
        if self._process.stdin:
            self._process.stdin.close()
        # A process that we forked may hold the pipe too.
        self._process.terminate()
        self._drain.join()
        self._process.__exit__(None, None, None)

    def __enter__(self) -> "Server":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
