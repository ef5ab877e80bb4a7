"""Run a notebook in this environment, away from the checkout, so that it uses what is installed."""

import os
import tempfile
from pathlib import Path
from typing import Any

from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from nbclient import NotebookClient


def execute(notebook: Any) -> None:
    with tempfile.TemporaryDirectory() as folder:
        kernel = AsyncKernelManager(
            kernel_spec_manager=KernelSpecManager(kernel_dirs=[]),  # and not the user's "python3"
            connection_file=str(Path(folder, "kernel.json")),
            transport="ipc" if os.name == "posix" else "tcp",
        )
        settings = {**os.environ, "MPLBACKEND": "module://matplotlib_inline.backend_inline"}
        client = NotebookClient(notebook, kernel, timeout=300, record_timing=False)
        client.execute(cwd=folder, env=settings, cleanup_kc=True)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = [out for out in cell.outputs if not _is_progress(out)]


def _is_progress(output: Any) -> bool:
    return output.get("name") == "stderr" and "\r" in output["text"]
