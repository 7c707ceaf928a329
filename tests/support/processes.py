"""Python in a new process, for what a warm one would hide."""

import json
import os
import subprocess
import sys

from .tops import ROOT


def run_python(code, *arguments, **environment):
    """Run code that prints one JSON value, and return the value."""
    command = [sys.executable, "-c", code, *arguments]
    done = subprocess.run(command, cwd=ROOT, env=os.environ | environment, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)
