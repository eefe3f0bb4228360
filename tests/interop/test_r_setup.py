"""The script that makes sure that R is there."""

import shutil
import subprocess
from pathlib import Path

SCRIPT = Path(__file__).parents[2] / "r_wrapper" / "tools" / "install_r.sh"


def test_without_r_or_apt_it_says_what_to_install(tmp_path):
    command = [shutil.which("sh"), SCRIPT]
    done = subprocess.run(command, env={"PATH": str(tmp_path)}, capture_output=True, text=True)
    assert done.returncode == 1
    assert "Install R" in done.stderr
    assert 'install.packages(c("bit64", ' in done.stderr
