"""A real nginx on loopback, which serves a service under a path."""

import shutil
import socket
import subprocess
import time
from contextlib import contextmanager, suppress
from types import SimpleNamespace

import pytest

_CONFIG = """daemon off; master_process off; pid nginx.pid; events {{}}
http {{
    access_log off;
    client_body_temp_path body; proxy_temp_path proxy; fastcgi_temp_path fastcgi;
    uwsgi_temp_path uwsgi; scgi_temp_path scgi;
    server {{ listen 127.0.0.1:{port}; location /tools/uti/ {{ proxy_pass {service}/; }} }}
}}
"""


@contextmanager
def proxy_for(server, port, folder):
    program = shutil.which("nginx") or shutil.which("/usr/sbin/nginx")
    if program is None:
        pytest.skip("there is no nginx on PATH")
    (folder / "nginx.conf").write_text(_CONFIG.format(port=port, service=server.url))
    process = subprocess.Popen([program, "-p", folder, "-c", "nginx.conf", "-e", "stderr"])
    try:
        while process.poll() is None:
            with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
                break
            time.sleep(0.02)
        yield SimpleNamespace(url=f"http://127.0.0.1:{port}/tools/uti")
    finally:
        process.terminate()
        process.wait(30)
