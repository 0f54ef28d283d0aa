"""Run the notebooks, or those named, and store their outputs: python notebooks/refresh.py."""

import os
import sys
import tempfile
from pathlib import Path

import nbformat
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from nbclient import NotebookClient


def executed(path, folder):
    """The notebook at `path` after a run in `folder`, by this interpreter."""
    notebook = nbformat.read(path, as_version=4)
    # With no installed kernels to choose from, "python3" is the running interpreter.
    kernel = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    client = NotebookClient(notebook, kernel, record_timing=False, coalesce_streams=True)
    with tempfile.TemporaryDirectory() as scratch:
        if os.name == "posix":  # kernels that start together can pick the same TCP port
            kernel.transport, kernel.ip = "ipc", f"{scratch}/kernel"
        inline = {"MPLBACKEND": "module://matplotlib_inline.backend_inline", "IPYTHONDIR": scratch}
        return client.execute(cwd=str(folder), env=os.environ | inline, cleanup_kc=True)


if __name__ == "__main__":
    here = Path(__file__).resolve().parent
    for path in sys.argv[1:] or sorted(here.glob("*.ipynb")):
        nbformat.write(executed(path, here), path)
