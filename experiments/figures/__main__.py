"""Draw every figure into docs/figures. Two of them use the headline studies, and run them if need be."""

import pkgutil
import subprocess
import sys
from pathlib import Path

for script in pkgutil.iter_modules([str(Path(__file__).parent)]):
    if script.name != "__main__":
        subprocess.run([sys.executable, "-m", f"experiments.figures.{script.name}"], check=True)
